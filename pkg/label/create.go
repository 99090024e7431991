package label

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/mbr"
)

// Slices returns the partitions of the MBR, GPT or Apple map that belong to a BSD.
func (d *Disk) Slices() []mbr.Partition {
	var owned []mbr.Partition
	for _, p := range d.outer.slices {
		if isBSD(p) {
			owned = append(owned, p)
		}
	}
	return owned
}

// SliceSite returns where the owner of one of Slices keeps its label on a PC, or
// in an Apple map on a Mac.
func (d *Disk) SliceSite(slice mbr.Partition) Site {
	m := Machine{Order: little, Position: disk.Sector, Slots: usualSlots, Raw: slotC, MBR: true}
	switch slice.Type {
	case mbr.FreeBSD:
		m.Position, m.Slots = int64(d.dev.SectorSize()), fewestSlots
	case mbr.NetBSD:
		m.Raw = slotD
	case mbr.OpenBSD:
		if d.outer.kind == AppleTable {
			m.Order, m.Position = big, 0
		}
	}
	return Site{Offset: slice.Offset + m.Position, Slice: slice, Table: d.outer.kind, Machine: m}
}

// Default returns a first label for site, made from the size of the device. It
// has the raw partitions, an unused partition a over the free space, and from
// e onwards the disk's other partitions, for as long as the slots last. Inside
// a Sun label it has that label's geometry and slices.
func (d *Disk) Default(site Site, system System) *Label {
	l := &Label{
		System: system, Wide: system == OpenBSD, TypeName: NewName("image"), PackName: NewName("fictitious"),
		SectorSize: uint32(d.dev.SectorSize()), BootSize: bootArea, Partitions: make([]Partition, site.Machine.Slots),
	}
	if !l.Wide {
		l.RPM, l.Interleave = 3600, 1
	}
	l.TotalSectors = d.Capacity(site, l)
	d.inventGeometry(l)
	l.Complete()
	l.fitCylinders()
	if isSun(site) && d.copySunLabel(l) {
		return l
	}
	space := d.Space(site, l)
	if l.Wide {
		l.BoundStart, l.BoundEnd = space.Start, space.End
	}
	if space.First < space.End && (site.inSlice() || len(d.outer.slices) == 0 && d.MBR == nil) {
		l.SetPartition(0, Partition{Offset: space.First, Size: space.End - space.First})
	}
	if system != FreeBSD {
		d.addForeignPartitions(site, l)
	}
	for slot, p := range space.Raw {
		l.SetPartition(slot, p)
	}
	return l
}

func (d *Disk) inventGeometry(l *Label) {
	shapes := []mbr.Geometry{{Heads: 64, SectorsPerTrack: 32}, {Heads: 1, SectorsPerTrack: 32}, {Heads: 1, SectorsPerTrack: 1}}
	if d.MBR != nil {
		if bios, ok := d.MBR.Geometry(); ok && bios.Heads <= math.MaxUint8 {
			shapes = append([]mbr.Geometry{bios}, shapes...)
		}
	}
	for _, shape := range shapes {
		l.TracksPerCylinder, l.SectorsPerTrack = uint32(shape.Heads), uint32(shape.SectorsPerTrack)
		if Sectors(shape.Heads*shape.SectorsPerTrack) <= l.TotalSectors || l.TotalSectors == 0 {
			return
		}
	}
}

func (l *Label) fitCylinders() {
	if l.SectorsPerCylinder != 0 {
		l.Cylinders = uint32(min(max(l.TotalSectors/Sectors(l.SectorsPerCylinder), 1), math.MaxUint32))
	}
}

var foreignTypes = map[mbr.Type]string{
	0x01: "MSDOS", 0x04: "MSDOS", 0x06: "MSDOS", 0x0b: "MSDOS", 0x0c: "MSDOS", 0x0e: "MSDOS", 0xef: "MSDOS",
	0x07: "NTFS", 0x82: "swap", 0x83: "Linux Ext2", hfsType: "HFS",
}

func (d *Disk) addForeignPartitions(site Site, l *Label) {
	slot := slotD + 1
	for _, p := range d.outer.slices {
		if p.Number != site.Slice.Number && int(slot) < site.Machine.Slots && l.sectors(p.End()) <= l.TotalSectors {
			kind, _ := l.System.ParseFSType(cmp.Or(foreignTypes[p.Type], "unknown"))
			l.SetPartition(slot, Partition{Offset: l.sectors(p.Offset), Size: l.sectors(p.Length), Type: kind})
			slot++
		}
	}
}

// Grow returns l fitted to a device or a slice that has been enlarged: its
// totals, its bounds and its raw partitions. No other partition changes.
func (d *Disk) Grow(site Site, l *Label) (*Label, error) {
	if d.isCutOut(l) {
		return nil, errors.New("the target is only partition c of the disk that the label describes")
	}
	old := l.Clone()
	old.Complete()
	grown := old.Clone()
	if grown.TotalSectors = d.Capacity(site, old); grown.TotalSectors < old.TotalSectors {
		return nil, fmt.Errorf("there is room for %d sectors, fewer than the label's %d", grown.TotalSectors, old.TotalSectors)
	}
	if grown.TotalSectors > old.TotalSectors {
		grown.fitCylinders()
	}
	if old.countsSlice() {
		grown.Partitions[slotC].Size = grown.TotalSectors
	}
	if raw := old.rawSlot(); raw != slotC {
		site.Machine.Raw = raw // Labels are often made on another machine than their own.
	}
	space := d.Space(site, grown)
	for slot, raw := range space.Raw {
		// Without a slice, nothing says where one that stopped short should end.
		if p := old.Partition(slot); p.Size != 0 && p.End() < raw.End() && (p.End() == old.End() || site.inSlice() && p.Offset == raw.Offset) {
			grown.Partitions[slot].Size = raw.End() - p.Offset
		}
	}
	if old.Wide && (site.inSlice() || old.BoundEnd == old.TotalSectors) {
		grown.BoundEnd = max(old.BoundEnd, space.End)
	}
	return grown, nil
}
