// Package divvy reads the table with which Xenix and SCO UNIX divide their MBR
// partition. The table does not record where its divisions count from.
package divvy

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/mbr"
)

const (
	tableMagic    = 0x1234
	badTrackMagic = 0x4321
	maxDivisions  = 16
	blockSize     = 1024

	tableSector    = 42
	badTrackSector = 44
	// Reserved is how much of a partition its boot code and tables take.
	Reserved = 52 * disk.Sector
)

// Sectors returns the bytes of a partition that the tables take.
func Sectors() disk.Extent {
	return disk.Extent{Offset: tableSector * disk.Sector, Length: (badTrackSector + 1 - tableSector) * disk.Sector}
}

var le = binary.LittleEndian

// A Division is an entry of the table.
type Division struct {
	Number int
	// Extent is in bytes from the table's base.
	disk.Extent
}

// A Table is a partition's divisions.
type Table struct {
	// Divisions are in order of Number, without the one for the whole partition.
	Divisions []Division
	// Complete is set if the table of bad tracks is there too. Without it, only
	// 16 bits and plausible numbers vouch for the table.
	Complete bool

	spareTracks int64
}

// Read returns the table of a partition that should have length bytes.
func Read(partition disk.Device, length int64) (*Table, bool) {
	sectors := make([]byte, Sectors().Length)
	disk.Salvage(partition, sectors, Sectors().Offset)
	first, second := sectors, sectors[(badTrackSector-tableSector)*disk.Sector:]
	// Accounts differ over the sector, and over padding after the magic number.
	for _, sector := range [][]byte{first, second} {
		for _, entriesAt := range []int{2, 4} {
			if le.Uint16(sector) != tableMagic {
				continue
			}
			if divisions := decode(sector[entriesAt:], length); len(divisions) > 0 {
				t := &Table{Divisions: divisions, Complete: le.Uint16(second) == badTrackMagic}
				if t.Complete {
					t.spareTracks = int64(le.Uint16(second[2:]))
				}
				return t, true
			}
		}
	}
	return nil, false
}

// decode returns nothing unless the entries could divide length bytes.
func decode(entries []byte, length int64) (divisions []Division) {
	for i := range maxDivisions {
		e := disk.Extent{Offset: int64(le.Uint32(entries[8*i:])) * blockSize, Length: int64(le.Uint32(entries[8*i+4:])) * blockSize}
		switch {
		case e.Length == 0:
		case e.End() > length+blockSize:
			return nil
		case e.Offset == 0 && i > 0 && (e.Length > length-Reserved || len(divisions) > 0 && e.Length >= end(divisions) && divisions[0].Offset == 0):
			// The whole partition, which counts from another base.
		default:
			divisions = append(divisions, Division{i, e})
		}
	}
	return divisions
}

func end(divisions []Division) int64 {
	return slices.MaxFunc(divisions, func(a, b Division) int { return cmp.Compare(a.End(), b.End()) }).End()
}

// Length returns how far the divisions reach from their base.
func (t *Table) Length() int64 { return end(t.Divisions) }

// Bases returns where on the disk the divisions of a partition may count from,
// the likelier first: the cylinder after the spare tracks, or the next one.
// It also reports whether the second can be ruled out.
func (t *Table) Bases(partition disk.Extent, g mbr.Geometry) (bases []int64, sure bool) {
	track := int64(g.SectorsPerTrack) * disk.Sector
	cylinder := int64(g.Heads) * track
	base := (partition.Offset + Reserved + t.spareTracks*track + cylinder - 1) / cylinder * cylinder
	fits := func(base int64) bool { return base+t.Length() <= partition.End() }
	// The later base is known from disks whose cylinders are not whole blocks.
	return []int64{base, base + cylinder}, t.Complete && fits(base) && (cylinder%blockSize == 0 || !fits(base+cylinder))
}
