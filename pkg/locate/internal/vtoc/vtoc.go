// Package vtoc reads System V's volume table of contents, which divides a disk
// into slices, in its i386 and 3B2 forms.
package vtoc

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
)

// ErrNoTable means that the sector which describes the drive, and points to
// the table, is not there.
var ErrNoTable = errors.New("no VTOC")

const (
	driveMagic = 0xca5e600d
	tableMagic = 0x600ddeee
	maxSlices  = 16
	sliceSize  = 12
	wholeDisk  = "whole disk"
)

// A machine is one form of the table.
type machine struct {
	order                  binary.ByteOrder
	driveSector            int64
	magic, count, slicesAt int // Offsets in the table.
	tags                   []string
}

var (
	i386 = machine{binary.LittleEndian, 29, 0, 16, 60, []string{
		"unassigned", "boot", "root", "swap", "usr", wholeDisk, "alternate sectors", "foreign", "alternate tracks", "stand", "var", "home", "dump"}}
	att3B2 = machine{binary.BigEndian, 0, 12, 30, 72, []string{
		"unassigned", "boot", "root", "swap", "usr", wholeDisk, "stand", "var", "home"}}
)

// A Slice is an entry of the table.
type Slice struct {
	Number int
	Tag    string
	// Extent is in bytes from the start of the disk that the table was on.
	disk.Extent
}

// A Table is a disk's slices.
type Table struct {
	Slices []Slice
	// Origin is where the i386 partition started when the table was written.
	Origin int64
	// Sectors are the bytes of the device that describe the drive and the slices.
	Sectors []disk.Extent
	// Damage, if not nil, is why the slices are in doubt.
	Damage error
}

type drive struct {
	machine
	sector [disk.Sector]byte
}

func (d *drive) word(at int) int64   { return int64(d.order.Uint32(d.sector[at:])) }
func (d *drive) sectorSize() int64   { return d.word(36) }
func (d *drive) logicalStart() int64 { return d.word(40) * disk.Sector }
func (d *drive) tablePointer() int64 { return d.word(84) }

func (m machine) readDrive(dev disk.Device) (*drive, error) {
	d := &drive{machine: m}
	if disk.ReadFull(dev, d.sector[:], m.driveSector*disk.Sector) != nil || d.word(4) != driveMagic {
		return nil, ErrNoTable
	}
	return d, nil
}

// ReadI386 reads the table of an MBR partition.
func ReadI386(partition disk.Device) (*Table, error) {
	d, err := i386.readDrive(partition)
	if err != nil {
		return nil, err
	}
	// The table follows the drive's description, whose length grew in UnixWare.
	own := d.driveSector * disk.Sector
	t, err := d.readTable(partition, 0, d.tablePointer(), own+100, own+156)
	if err != nil {
		return nil, err
	}
	t.Origin = d.logicalStart()
	if i := slices.IndexFunc(t.Slices, func(s Slice) bool { return s.Tag == wholeDisk }); t.Origin == 0 && i >= 0 {
		t.Origin = t.Slices[i].Offset
	}
	return t, nil
}

// Read3B2 reads the table of a disk.
func Read3B2(dev disk.Device) (*Table, error) {
	d, err := att3B2.readDrive(dev)
	if err != nil {
		return nil, err
	}
	return d.readTable(dev, d.logicalStart(), d.logicalStart()+disk.Sector)
}

// readTable reads the table at the first of the offsets to hold one. Its slices
// count from base.
func (d *drive) readTable(dev disk.Device, base int64, offsets ...int64) (*Table, error) {
	raw := make([]byte, d.slicesAt+maxSlices*sliceSize)
	for _, at := range offsets {
		if disk.ReadFull(dev, raw, at) == nil && d.order.Uint32(raw[d.magic:]) == tableMagic {
			t := d.decode(raw, base)
			t.Sectors = []disk.Extent{{Offset: d.driveSector * disk.Sector, Length: disk.Sector}, {Offset: at, Length: int64(len(raw))}}
			return t, nil
		}
	}
	return nil, errors.New("the drive's description is there, but the VTOC that it points to is not")
}

func (d *drive) decode(raw []byte, base int64) *Table {
	t := new(Table)
	count := int(d.order.Uint16(raw[d.count:]))
	switch version := d.order.Uint32(raw[d.magic+4:]); {
	case version != 1:
		t.Damage = fmt.Errorf("the VTOC is of version %d, and only the layout of version 1 is known", version)
	case count == 0 || count > maxSlices:
		t.Damage = fmt.Errorf("the VTOC claims %d slices", count)
	case d.sectorSize() != disk.Sector && d.sectorSize() != 0:
		t.Damage = fmt.Errorf("the VTOC is for %d-byte sectors", d.sectorSize())
	}
	if t.Damage != nil {
		count = maxSlices
	}
	for i := range count {
		e := raw[d.slicesAt+i*sliceSize:]
		start, length := int64(d.order.Uint32(e[4:])), int64(d.order.Uint32(e[8:]))
		if length > 0 {
			t.Slices = append(t.Slices, Slice{i, d.tag(d.order.Uint16(e)), disk.Extent{Offset: base + start*disk.Sector, Length: length * disk.Sector}})
		}
	}
	return t
}

func (m machine) tag(number uint16) string {
	if int(number) < len(m.tags) {
		return m.tags[number]
	}
	return fmt.Sprintf("tag %d", number)
}
