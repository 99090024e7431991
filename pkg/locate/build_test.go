package locate_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/locate"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

var le, be = binary.LittleEndian, binary.BigEndian

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func junk(seed byte, length int) []byte {
	data := make([]byte, length)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

// payload spans several tracks, so that it shows a wrong mapping of sectors.
var payload = junk(1, 40<<10)

// volume returns a file system with the payload and a dozen directories.
func volume(dialect s5.Dialect, blockSize int, size int64) []byte {
	var tree mkfs.Tree
	err := tree.Add("payload", mkfs.File{Mode: 0o644, Content: bytes.NewReader(payload), Size: int64(len(payload))})
	for i := 0; i < 12 && err == nil; i++ {
		err = tree.Add(fmt.Sprintf("d%d/f", i), mkfs.File{Mode: 0o644, Content: strings.NewReader("x"), Size: 1})
	}
	dev := disktest.New(size)
	if err == nil {
		err = mkfs.Make(dev, &tree, mkfs.Options{Format: must(s5.NewFormat(dialect, 0, blockSize)), Size: size})
	}
	return must(dev, err).Bytes()
}

func checkPayload(t *testing.T, v locate.Volume) {
	t.Helper()
	if got, err := fs.ReadFile(v.FS, "payload"); !bytes.Equal(got, payload) {
		t.Errorf("the file at %v is misread (%v)", v.Place, err)
	}
}

func put(dev disk.Device, sector int64, data []byte) { must(dev.WriteAt(data, sector*disk.Sector)) }

func wipe(dev disk.Device, sector, count int64) { put(dev, sector, make([]byte, count*disk.Sector)) }

// A span is a table's entry, in the table's own units.
type span struct {
	kind          byte
	start, length uint32
}

// mbrSector gives addresses for a geometry, unless heads is 0.
func mbrSector(heads, perTrack uint32, partitions ...span) []byte {
	p := make([]byte, disk.Sector)
	address := func(p []byte, sector uint32) {
		if heads != 0 {
			cylinder := sector / perTrack / heads
			p[0], p[1], p[2] = byte(sector/perTrack%heads), byte(sector%perTrack+1)|byte(cylinder>>8<<6), byte(cylinder)
		}
	}
	for i, s := range partitions {
		e := p[446+16*i:]
		e[4] = s.kind
		address(e[1:], s.start)
		address(e[5:], s.start+s.length-1)
		le.PutUint32(e[8:], s.start)
		le.PutUint32(e[12:], s.length)
	}
	p[510], p[511] = 0x55, 0xaa
	return p
}

func putSlices(p []byte, order binary.ByteOrder, slices []span) {
	for i, s := range slices {
		order.PutUint16(p[12*i:], uint16(s.kind))
		order.PutUint16(p[12*i+2:], 0x200)
		order.PutUint32(p[12*i+4:], s.start)
		order.PutUint32(p[12*i+8:], s.length)
	}
}

// vtocSector is sector 29 of a partition that starts at origin.
func vtocSector(origin uint32, tableAt int, slices ...span) []byte {
	p := make([]byte, disk.Sector)
	le.PutUint32(p[4:], 0xca5e600d)
	le.PutUint32(p[36:], disk.Sector)
	le.PutUint32(p[40:], origin)
	le.PutUint32(p[84:], 29*disk.Sector+uint32(tableAt))
	le.PutUint32(p[tableAt:], 0x600ddeee)
	le.PutUint32(p[tableAt+4:], 1)
	le.PutUint16(p[tableAt+16:], 16)
	putSlices(p[tableAt+60:], le, slices)
	return p
}

func put3B2(dev disk.Device, logicalStart uint32, slices ...span) {
	drive, table := make([]byte, disk.Sector), make([]byte, disk.Sector)
	be.PutUint32(drive[4:], 0xca5e600d)
	be.PutUint32(drive[36:], disk.Sector)
	be.PutUint32(drive[40:], logicalStart)
	be.PutUint32(table[12:], 0x600ddeee)
	be.PutUint32(table[16:], 1)
	be.PutUint16(table[30:], 16)
	putSlices(table[72:], be, slices)
	put(dev, 0, drive)
	put(dev, int64(logicalStart)+1, table)
}

// divvySectors are sectors 42 to 44 of a partition.
func divvySectors(spareTracks uint16, divisions ...span) []byte {
	p := make([]byte, 3*disk.Sector)
	le.PutUint16(p, 0x1234)
	for i, d := range divisions {
		le.PutUint32(p[2+8*i:], d.start)
		le.PutUint32(p[6+8*i:], d.length)
	}
	le.PutUint16(p[1024:], 0x4321)
	le.PutUint16(p[1026:], spareTracks)
	return p
}

// homeBlock describes 20 cylinders of 4 tracks of 17 sectors, with the list of
// bad sectors in the block after it.
func homeBlock(firstTracks ...uint32) []byte {
	p := make([]byte, 1024)
	copy(p, "UQVQ")
	for i, field := range []uint16{20, 4, 17, 4 * 17, 0x0800, disk.Sector} {
		be.PutUint16(p[14+2*i:], field)
	}
	for i, track := range firstTracks {
		be.PutUint32(p[26+4*i:], track)
	}
	be.PutUint32(p[96:], 1)
	be.PutUint16(p[100:], 1)
	var sum uint32
	for at := 0; at < len(p); at += 4 {
		sum += be.Uint32(p[at:])
	}
	be.PutUint32(p[4:], ^sum)
	return p
}

// listing gives each partition's selector and first sector.
func listing(dev disk.Device) (string, error) {
	places, err := locate.Partitions(dev)
	var words []string
	for _, p := range places {
		words = append(words, fmt.Sprintf("%s@%d", p.Selector, p.Offset/disk.Sector))
	}
	return strings.Join(words, " "), err
}

// expect checks a disk's partitions, a part of the complaint about its tables,
// and the flags of its volumes, each of which must be readable.
func expect(t *testing.T, dev disk.Device, partitions, complaint string, flags ...string) {
	t.Helper()
	got, err := listing(dev)
	if got != partitions || (err == nil) != (complaint == "") || !strings.Contains(fmt.Sprint(err), complaint) {
		t.Errorf("partitions %q (%v), want %q (%s)", got, err, partitions, complaint)
	}
	volumes, _ := locate.Volumes(dev, s5.Hints{})
	var found []string
	for _, v := range volumes {
		found = append(found, v.Place.Flag())
		checkPayload(t, v)
	}
	if fmt.Sprint(found) != fmt.Sprint(flags) {
		t.Errorf("volumes %q, want %q", found, flags)
	}
}
