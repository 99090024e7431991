package label

import (
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/mbr"
)

func intersect(a, b disk.Extent) bool { return max(a.Offset, b.Offset) < min(a.End(), b.End()) }
func contains(a, b disk.Extent) bool  { return a.Offset <= b.Offset && b.End() <= a.End() }

func (c *checker) extent(s Slot) disk.Extent { return c.disk.Extent(c.site, c.l, s) }

func (c *checker) medium() {
	l, dev := c.l, c.disk.dev
	if dev.SectorSize() != disk.Sector && uint32(dev.SectorSize()) != l.SectorSize {
		c.add(sectorSize, NoSlot, "the label counts sectors of %d bytes, and the medium has sectors of %d", l.SectorSize, dev.SectorSize())
	}
	held, capacity := l.sectors(dev.Size()-c.disk.origin(c.site, l)), c.disk.Capacity(c.site, l)
	switch {
	case c.disk.isCutOut(l):
		c.add(cutOut, NoSlot, "the label describes more than the medium holds: this is only partition c, cut out of its disk at sector %d",
			l.Partition(slotC).Offset)
	case l.End() > held:
		c.add(pastMedium, NoSlot, "the label describes %d sectors, but the medium holds only %d", l.End(), held)
	case l.TotalSectors < capacity:
		c.add(roomToGrow, NoSlot, "the label describes %d sectors, and there is room for %d", l.TotalSectors, capacity)
	}
	for slot, p := range c.dataPartitions() {
		if p.End() > held {
			c.add(pastMedium, slot, "extends to sector %d, past the end of the medium (%d sectors)", p.End()-1, held)
		}
	}
}

// headroom is how many bytes at its start each type, by its canonical name,
// never writes.
var headroom = map[string]int64{
	"4.2bsd": bootArea, "4.4lfs": bootArea, "boot": bootArea, "appleufs": bootArea, "raid": bootArea, "ccd": bootArea,
	"vinum": 4096, "zfs": bootArea, "iso9660": 32768, "linuxext2": 1024, "hfs": 1024,
	"version6": 512, "version7": 512, "systemv": 512, "4.1bsd": 1024, "eighthedition": 1024,
}

func (c *checker) labelCover() {
	own := Found{Site: c.site, Label: c.l}.Extent()
	for slot, p := range c.dataPartitions() {
		extent, name := c.extent(slot), c.l.System.FSTypeName(p.Type)
		switch {
		case !intersect(extent, own):
		case contains(disk.Extent{Offset: extent.Offset, Length: headroom[canonical(name)]}, own):
			c.add(holdsLabel, slot, "lies over the label, in a boot area that %s leaves alone", name)
		default:
			c.add(overLabel, slot, "lies over the label at byte %d, which its contents (%s) may overwrite", own.Offset, name)
		}
	}
}

// footprint looks at what writing the label would newly overwrite.
func (c *checker) footprint() {
	written := c.disk.footprint(c.site, c.l)
	old, replacing := c.disk.at(c.site.Offset)
	added := written
	if replacing {
		added = disk.Extent{Offset: old.Extent().End(), Length: written.End() - old.Extent().End()}
	}
	if added.Length <= 0 || c.overwritesTable(written) {
		return
	}
	data := make([]byte, added.Length)
	disk.Salvage(c.disk.dev, data, added.Offset)
	foreign := slices.IndexFunc(c.disk.slices(), func(p mbr.Partition) bool { return p != c.site.Slice && intersect(added, p.Extent) })
	switch {
	case foreign >= 0:
		c.add(labelOverData, NoSlot, "a label at byte %d would overwrite part of MBR partition %d", written.Offset, c.disk.slices()[foreign].Number)
	case c.site.inSlice() && !contains(c.site.Slice.Extent, written):
		c.add(labelOverData, NoSlot, "the label does not fit in MBR partition %d", c.site.Slice.Number)
	case replacing && !disk.IsZero(data) && (c.site.Machine.Name == "" || c.l.System != NetBSD):
		// Only a named machine vouches that its further slots are slots.
		c.add(labelOverData, NoSlot, "%d partitions would overwrite the bytes after the present %d, which may be boot code",
			len(c.l.Partitions), len(old.Label.Partitions))
	case !replacing && c.disk.MBR != nil && !c.site.inSlice() && (written.Offset < disk.Sector || !disk.IsZero(data)):
		c.add(labelOverData, NoSlot, "a label at byte %d would overwrite the boot area of the disk's MBR", written.Offset)
	}
}

// overwritesTable reports another table in the first sector that is in the way.
func (c *checker) overwritesTable(written disk.Extent) bool {
	sector := c.disk.bootSector(Site{})
	for _, table := range []struct {
		name    string
		present bool
		start   int64
	}{
		{"the MBR", c.disk.MBR != nil, mbrTableAt},
		{"the Sun label", sector.hasSunLabel(), sunFieldsAt},
		{"the Alpha's boot pointers", isAlpha(c.site) || sector.hasAlphaSum(), alphaFieldsAt},
	} {
		if table.present && intersect(written, disk.Extent{Offset: table.start, Length: disk.Sector - table.start}) {
			c.add(labelOverTable, NoSlot, "a label at byte %d would overwrite %s", written.Offset, table.name)
			return true
		}
	}
	return false
}

const mbrTableAt = 446

func (c *checker) mbr() {
	if c.disk.MBR == nil {
		return
	}
	if c.disk.mbrDamage != nil {
		c.add(mbrDamaged, NoSlot, "%v", c.disk.mbrDamage)
	}
	if c.site.inSlice() {
		c.slice()
	} else {
		c.placement()
	}
	all := c.disk.slices()
	for slot := range c.dataPartitions() {
		extent := c.extent(slot)
		agrees := func(p mbr.Partition) bool { return p.Extent == extent || isBSD(p) && contains(p.Extent, extent) }
		crossed := slices.IndexFunc(all, func(p mbr.Partition) bool { return intersect(p.Extent, extent) })
		switch {
		case slices.ContainsFunc(all, agrees):
		case crossed >= 0:
			c.add(mbrMismatch, slot, "disagrees with MBR partition %d, which has %d sectors from sector %d",
				all[crossed].Number, c.l.sectors(all[crossed].Length), c.l.sectors(all[crossed].Offset))
		case c.site.inSlice():
			c.add(mbrMismatch, slot, "is outside every MBR partition")
		}
	}
}

// slice compares what the label says of its own MBR partition.
func (c *checker) slice() {
	l, slice := c.l, c.site.Slice
	size, offset := l.sectors(slice.Length), l.sectors(slice.Offset)
	own := c.extent(slotC)
	if wholeDisk := own.Offset == 0 && own.End() >= slice.End(); own.Length != 0 && !wholeDisk && own != slice.Extent {
		c.add(mbrMismatch, slotC, "is neither the whole disk nor MBR partition %d, which has %d sectors from sector %d", slice.Number, size, offset)
	}
	if l.Wide && l.BoundEnd != 0 && (l.BoundStart < offset || l.BoundEnd > offset+size) {
		c.add(mbrMismatch, NoSlot, "the bounds reach outside MBR partition %d, which has %d sectors from sector %d", slice.Number, size, offset)
	}
}

// placement is for a label outside the MBR's partitions.
func (c *checker) placement() {
	for _, p := range c.disk.Slices() {
		labelled := slices.ContainsFunc(c.disk.Labels, func(f Found) bool { return f.Slice == p && !f.Deleted })
		if p.Type == mbr.NetBSD && !labelled {
			c.add(misplaced, NoSlot, "the label is at byte %d, outside MBR partition %d where NetBSD looks first", c.site.Offset, p.Number)
		}
	}
}

func (c *checker) firmware() {
	sector := c.disk.bootSector(c.site)
	if _, written := c.disk.at(c.site.Offset); written && isAlpha(c.site) && !sector.hasAlphaSum() {
		c.add(alphaChecksum, NoSlot, "the Alpha's boot checksum is wrong; writing the label for that machine corrects it")
	}
	if !isSun(c.site) {
		return
	}
	for slot := range Slot(sunSlots) {
		p := c.l.Partition(slot)
		if perCylinder := Sectors(c.l.SectorsPerCylinder); p.Size != 0 && perCylinder != 0 && p.Offset%perCylinder != 0 {
			c.add(offCylinder, slot, "does not start on a cylinder, as Sun's ROM and NetBSD/sparc require")
		}
		if offset, size := sector.sunPartition(slot); sector.hasSunLabel() && (size != p.Size || size != 0 && offset != p.Offset) {
			c.add(sunMismatch, slot, "disagrees with the Sun label, which gives it %d sectors from sector %d", size, offset)
		}
	}
}
