package mbr

import (
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
)

// A Geometry is the shape that the BIOS gave a disk.
type Geometry struct {
	Heads, SectorsPerTrack int
}

// Track returns the bytes in a track of 512-byte sectors.
func (g Geometry) Track() int64 { return int64(g.SectorsPerTrack) * disk.Sector }

// Cylinder returns the bytes in a cylinder of such tracks.
func (g Geometry) Cylinder() int64 { return int64(g.Heads) * g.Track() }

const (
	maxHeads   = 256
	maxSectors = 63
	// lastCylinder also stands for every cylinder after it.
	lastCylinder = 1023
)

// An address is one sector, named in both of an entry's ways.
type address struct {
	cylinder, head, sector int
	linear                 int64
}

func newAddress(chs []byte, linear int64) address {
	return address{cylinder: int(chs[1]>>6)<<8 | int(chs[2]), head: int(chs[0]), sector: int(chs[1] & maxSectors), linear: linear}
}

func (g Geometry) explains(a address) bool {
	return a.cylinder < lastCylinder && a.head < g.Heads && a.sector >= 1 && a.sector <= g.SectorsPerTrack &&
		int64((a.cylinder*g.Heads+a.head)*g.SectorsPerTrack+a.sector-1) == a.linear
}

// Geometry returns the shape under which most cylinder, head and sector
// addresses of the primary partitions agree with their sector numbers, or
// false if none do. Of equally good shapes it prefers one in which a partition
// ends with a cylinder, and then 255 heads of 63 sectors.
func (t *Table) Geometry() (Geometry, bool) {
	var best Geometry
	most := 0
	try := func(g Geometry) {
		agreeing := 0
		for _, a := range t.addresses {
			if g.explains(a) {
				agreeing++
			}
		}
		if agreeing > most {
			best, most = g, agreeing
		}
	}
	for ends := range slices.Chunk(t.addresses, 2) {
		try(Geometry{ends[1].head + 1, ends[1].sector})
	}
	try(Geometry{maxHeads - 1, maxSectors})
	for heads := 1; heads <= maxHeads; heads++ {
		for sectors := 1; sectors <= maxSectors; sectors++ {
			try(Geometry{heads, sectors})
		}
	}
	return best, most > 0
}
