package label

import (
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
)

// Extent returns the bytes of the disk that a partition of l covers, if l lies
// at site. They may be past the end of a short image, or before the start of
// one that was cut out of a larger disk.
func (d *Disk) Extent(site Site, l *Label, s Slot) disk.Extent {
	p := l.Partition(s)
	return disk.Extent{Offset: d.origin(site, l) + l.bytes(p.Offset), Length: l.bytes(p.Size)}
}

// origin returns the byte from which l's offsets count.
func (d *Disk) origin(site Site, l *Label) int64 {
	c := l.Partition(slotC)
	switch {
	case d.isCutOut(l):
		return -l.bytes(c.Offset)
	case site.System() != FreeBSD:
		return 0
	case c.Offset == 0 && l.bytes(c.Size) > site.Slice.Length && !startsBefore(l, site.Slice.Offset):
		// Before they had types of their own the other BSDs used FreeBSD's,
		// some with c as the whole disk.
		return 0
	}
	// FreeBSD takes c for the slice, wherever the label says that c starts.
	return site.Slice.Offset - l.bytes(c.Offset)
}

func startsBefore(l *Label, offset int64) bool {
	return slices.ContainsFunc(l.Partitions, func(p Partition) bool { return p.Type == FFS && p.Size != 0 && l.bytes(p.Offset) < offset })
}

// isCutOut reports whether the device is just the slice that l's partition c
// describes.
func (d *Disk) isCutOut(l *Label) bool {
	c := l.Partition(slotC)
	return d.outer.extents == nil && c.Offset != 0 && c.Type == Unused && l.bytes(c.Size) == d.dev.Size()
}

// A Space is the room that a label has, in its own sector numbers.
type Space struct {
	// Start and End bound the slice, or the disk if there is none.
	Start, End Sectors
	// First is the first sector after the label and the boot program.
	First Sectors
	// Raw holds the slots that describe the disk and the slice themselves.
	Raw map[Slot]Partition
}

// Space returns the room for partitions that l has at site.
func (d *Disk) Space(site Site, l *Label) Space {
	s := Space{End: l.End()}
	switch c := l.Partition(slotC); {
	case site.inSlice():
		origin := d.origin(site, l)
		s.Start = min(l.sectors(site.Slice.Offset-origin), s.End)
		s.End = min(l.sectors(site.Slice.End()-origin), s.End)
	case d.isCutOut(l):
		s.Start, s.End = c.Offset, c.End()
	}
	s.First = s.Start + l.sectors(bootArea+int64(l.SectorSize)-1)
	if perCylinder := Sectors(l.SectorsPerCylinder); isSun(site) && perCylinder != 0 {
		s.First = (s.First + perCylinder - 1) / perCylinder * perCylinder
	}
	s.Raw = map[Slot]Partition{site.Machine.Raw: {Size: l.TotalSectors}}
	if site.Machine.Raw == slotD || l.System == FreeBSD || site.Machine.Raw == slotC && l.Partition(slotC).Offset != 0 {
		s.Raw[slotC] = Partition{Offset: s.Start, Size: s.End - s.Start}
	}
	return s
}

// Capacity returns the TotalSectors that makes l fit the device, within the
// limit of its layout.
func (d *Disk) Capacity(site Site, l *Label) Sectors {
	length := d.dev.Size() - d.origin(site, l)
	if c := l.Partition(slotC); site.System() == FreeBSD && (c.Size == 0 || c.Size == l.TotalSectors) {
		length = site.Slice.Length
	}
	return min(l.sectors(length), l.MaxSectors())
}
