package mbr

import (
	"encoding/binary"

	"github.com/s5progs/s5progs/pkg/disk"
)

// Encode returns a first sector with no boot code, for a disk of 512-byte
// sectors. The partitions must have numbers from 1 to 4, and end within 2 TiB.
func Encode(g Geometry, partitions ...Partition) []byte {
	r := record{510: 0x55, 511: 0xaa}
	for _, p := range partitions {
		e := r[446+len(entry{})*(p.Number-1):]
		if e[4] = byte(p.Type); p.Active {
			e[0] = active
		}
		g.putAddress(e[1:], p.Offset)
		g.putAddress(e[5:], p.End()-disk.Sector)
		binary.LittleEndian.PutUint32(e[8:], uint32(p.Offset/disk.Sector))
		binary.LittleEndian.PutUint32(e[12:], uint32(p.Length/disk.Sector))
	}
	return r[:]
}

func (g Geometry) putAddress(chs []byte, offset int64) {
	cylinder := min(offset/g.Cylinder(), lastCylinder)
	chs[0], chs[1], chs[2] = byte(offset%g.Cylinder()/g.Track()), byte(offset%g.Track()/disk.Sector+1)|byte(cylinder>>8<<6), byte(cylinder)
}
