package reorder

import (
	"fmt"
	"slices"
	"strings"

	"github.com/s5progs/s5progs/pkg/disk"
)

// A geometry is one way to see a dump as the tracks of a floppy.
type geometry struct {
	lead                        int64 // Bytes of a first track that has another density.
	tracks, sectors, sectorSize int64
}

func (g geometry) trackSize() int64 { return g.sectors * g.sectorSize }

// geometries returns those that fill exactly size bytes.
func geometries(size int64) (all []geometry) {
	const (
		mostTracks         = 2 * 84
		singleDensityTrack = 26 * 128
	)
	for _, kind := range []struct {
		sectorSize, fewestTracks int64
		sectors                  []int64
	}{
		{512, 70, []int64{18, 15, 16, 17, 20, 21, 36}},
		{512, 35, []int64{9, 8, 10}},
		{256, 35, []int64{16, 18, 26}},
		{1024, 35, []int64{5, 8}},
	} {
		for _, sectors := range kind.sectors {
			for _, lead := range []int64{0, singleDensityTrack} {
				g := geometry{lead, (size - lead) / (sectors * kind.sectorSize), sectors, kind.sectorSize}
				if lead+g.tracks*g.trackSize() == size && kind.fewestTracks <= g.tracks && g.tracks <= mostTracks {
					all = append(all, g)
				}
			}
		}
	}
	return all
}

// A sideOrder says which track of a dump holds a cylinder's head.
type sideOrder struct {
	name  string
	track func(cylinder, head, cylinders int64) int64
}

var sideOrders = []sideOrder{
	{"", func(c, h, _ int64) int64 { return 2*c + h }},
	{"all of side 0 before side 1", func(c, h, n int64) int64 { return h*n + c }},
	{"the heads exchanged", func(c, h, _ int64) int64 { return 2*c + 1 - h }},
	{"all of side 1 before side 0", func(c, h, n int64) int64 { return (1-h)*n + c }},
	{"all of side 0, then side 1 backwards", func(c, h, n int64) int64 { return c + h*(2*(n-c)-1) }},
}

// An interleave gives the slot in a dump's track of each sector.
type interleave struct {
	name  string
	slots []int64
}

// interleaves returns the distinct orders of a track, the plain one first.
func interleaves(sectors int64) (all []interleave) {
	add := func(name string, slots []int64) {
		if !slices.ContainsFunc(all, func(i interleave) bool { return slices.Equal(i.slots, slots) }) {
			all = append(all, interleave{name, slots})
		}
	}
	add("", spread(sectors, 1))
	for _, step := range []int64{2, 3} {
		add(fmt.Sprintf("sectors interleaved %d:1", step), spread(sectors, step))
		// A program that undoes an interleave that was not there leaves this.
		add(fmt.Sprintf("sectors interleaved 1:%d", step), inverse(spread(sectors, step)))
	}
	return all
}

// spread places sectors as a formatter does: each one step slots after the
// last, or else in the next slot that is free.
func spread(sectors, step int64) (slots []int64) {
	for at := int64(0); int64(len(slots)) < sectors; at = (at + step) % sectors {
		for slices.Contains(slots, at) {
			at = (at + 1) % sectors
		}
		slots = append(slots, at)
	}
	return slots
}

func inverse(order []int64) []int64 {
	back := make([]int64, len(order))
	for i, at := range order {
		back[at] = int64(i)
	}
	return back
}

// Tracks is a dump of a floppy whose tracks or sectors are out of order.
type Tracks struct {
	geometry
	name           string
	toDump, toDisk shuffle
}

// A shuffle gives the new number of each track, and of each sector in a track.
type shuffle struct{ tracks, sectors []int64 }

// trackOrders returns every way in which a dump of size bytes may be out of
// order, the likelier ones first.
func trackOrders(size int64) (all []Tracks) {
	for _, g := range geometries(size) {
		sides, skews := sideOrders, interleaves(g.sectors)
		if g.tracks%2 != 0 || g.lead != 0 {
			sides = sides[:1]
		}
		for _, side := range sides {
			tracks := make([]int64, g.tracks)
			for t := range g.tracks {
				tracks[t] = side.track(t/2, t%2, g.tracks/2)
			}
			back := inverse(tracks)
			for _, skew := range skews {
				if name := strings.Join(slices.DeleteFunc([]string{side.name, skew.name}, func(s string) bool { return s == "" }), " and "); name != "" {
					all = append(all, Tracks{g, name, shuffle{tracks, skew.slots}, shuffle{back, inverse(skew.slots)}})
				}
			}
		}
	}
	return all
}

func (t Tracks) String() string {
	return fmt.Sprintf("%s (%d sectors of %d bytes a track)", t.name, t.sectors, t.sectorSize)
}

// follow returns where s puts the bytes from off to the end of their sector.
func (g geometry) follow(s shuffle, off int64) disk.Extent {
	sector, within := (off-g.lead)/g.sectorSize, (off-g.lead)%g.sectorSize
	if off < g.lead {
		return disk.Extent{Offset: off, Length: g.lead - off}
	}
	sector = s.tracks[sector/g.sectors]*g.sectors + s.sectors[sector%g.sectors]
	return disk.Extent{Offset: g.lead + sector*g.sectorSize + within, Length: g.sectorSize - within}
}

// scatter returns where s puts the bytes of e, in their order.
func (g geometry) scatter(s shuffle, e disk.Extent) (pieces []disk.Extent) {
	for off, end := e.Offset, min(e.End(), g.lead+g.tracks*g.trackSize()); off < end; {
		piece := g.follow(s, off)
		piece.Length = min(piece.Length, end-off)
		off += piece.Length
		if last := len(pieces) - 1; last >= 0 && pieces[last].End() == piece.Offset {
			pieces[last].Length += piece.Length
		} else {
			pieces = append(pieces, piece)
		}
	}
	return pieces
}

// View implements Step.
func (t Tracks) View(dump disk.Device) disk.Device {
	return disk.ReadOnly(shuffled{dump, t}, dump.Size())
}

// Move implements Step.
func (t Tracks) Move(e disk.Extent) []disk.Extent { return t.scatter(t.toDisk, e) }

type shuffled struct {
	disk.Device
	order Tracks
}

func (s shuffled) ReadAt(p []byte, off int64) (n int, _ error) {
	for _, piece := range s.order.scatter(s.order.toDump, disk.Extent{Offset: off, Length: int64(len(p))}) {
		got, err := s.Device.ReadAt(p[n:][:piece.Length], piece.Offset)
		if n += got; int64(got) < piece.Length {
			return n, err
		}
	}
	return n, nil
}
