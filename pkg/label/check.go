package label

import "iter"

// A checker judges one label at one site. This file has what the label shows
// by itself, and checkdisk.go what takes the disk.
type checker struct {
	problemList
	disk *Disk
	site Site
	l    *Label
}

// Check returns what is wrong with l at site, where it may or may not have
// been written yet.
func (d *Disk) Check(site Site, l *Label) []Problem {
	c := checker{problemList: l.unstorable(), disk: d, site: site, l: l.Clone()}
	if len(c.problemList) > 0 || !c.geometry() {
		return c.problemList
	}
	c.header()
	c.l.Complete()
	for _, step := range []func(){c.slotCount, c.bounds, c.overlaps, c.medium, c.labelCover, c.footprint, c.table, c.firmware} {
		step()
	}
	return c.problemList
}

// unstorable returns the values that do not fit the layout.
func (l *Label) unstorable() (problems problemList) {
	if len(l.Partitions) > l.MaxSlots() {
		problems.add(tooLarge, NoSlot, "%d partitions are more than a label can hold, which is %d", len(l.Partitions), l.MaxSlots())
		return problems
	}
	if most := max(l.TotalSectors, l.BoundStart, l.BoundEnd); most > l.MaxSectors() {
		problems.add(tooLarge, NoSlot, "%d sectors are more than a label can count, which is %d", most, l.MaxSectors())
	}
	for i, p := range l.Partitions {
		if most := max(p.Size, p.Offset); most > l.MaxSectors() {
			problems.add(tooLarge, Slot(i), "needs the number %d, and a label can count to %d", most, l.MaxSectors())
		}
		if _, exact := packBlock(p); l.Wide && !exact {
			problems.add(badBlockSize, Slot(i), "has fsize %d and bsize %d; OpenBSD stores only powers of two, with a bsize from 4096",
				p.FragmentSize, p.BlockSize())
		}
	}
	return problems
}

type namedField struct {
	name  string
	value uint32
}

// geometry reports whether there is enough of it to go on.
func (c *checker) geometry() bool {
	for _, f := range []namedField{
		{"bytes/sector", c.l.SectorSize}, {"sectors/track", c.l.SectorsPerTrack}, {"tracks/cylinder", c.l.TracksPerCylinder},
	} {
		if f.value == 0 {
			c.add(zeroField, NoSlot, "%s is 0", f.name)
			return false
		}
	}
	return true
}

func (c *checker) header() {
	l := c.l
	if l.Cylinders == 0 {
		c.add(zeroField, NoSlot, "cylinders is 0")
	}
	if l.RPM == 0 && !l.Wide {
		c.add(oddField, NoSlot, "rpm is 0")
	}
	for _, f := range []namedField{{"the boot block size", l.BootSize}, {"the superblock size", l.SuperblockSize}} {
		switch {
		case !l.needsBootSizes():
		case f.value == 0:
			c.add(zeroField, NoSlot, "%s is 0", f.name)
		case f.value%l.SectorSize != 0:
			c.add(oddField, NoSlot, "%s, %d, is not a whole number of sectors", f.name, f.value)
		}
	}
}

func (c *checker) slotCount() {
	count, m := len(c.l.Partitions), c.site.Machine
	old, replacing := c.disk.at(c.site.Offset)
	switch {
	case count > m.Slots:
		c.add(tooManySlots, NoSlot, "there are %d partitions, and the machine allows %d", count, m.Slots)
	case replacing && m.Name == "" && !c.site.inSlice() && count > max(len(old.Label.Partitions), fewestSlots):
		c.add(tooManySlots, NoSlot, "there are now %d partitions, and some machines allow only %d", count, fewestSlots)
	}
}

func (c *checker) bounds() {
	end := c.l.End()
	for i, p := range c.l.Partitions {
		if p.Size == 0 && p.Offset != 0 {
			c.add(emptyWithOffset, Slot(i), "has size 0 but offset %d", p.Offset)
		}
		if p.Offset > end {
			c.add(startsPastUnit, Slot(i), "starts at sector %d, past the end of the unit (%d total sectors)", p.Offset, end)
		}
		if p.End() > end {
			c.add(endsPastUnit, Slot(i), "extends to sector %d, past the end of the unit (%d total sectors)", p.End()-1, end)
		}
	}
}

// dataPartitions leaves out the partitions that only name a range: the unused
// ones, and a raw one of unknown type, as old labels have it.
func (c *checker) dataPartitions() iter.Seq2[Slot, Partition] {
	return func(yield func(Slot, Partition) bool) {
		for i, p := range c.l.Partitions {
			isRaw := Slot(i) == slotC || Slot(i) == c.site.Machine.Raw
			if p.Size != 0 && p.Type != Unused && (p.Type != unknownFS || !isRaw) && !yield(Slot(i), p) {
				return
			}
		}
	}
}

func (c *checker) overlaps() {
	for slot, p := range c.dataPartitions() {
		for earlier, q := range c.dataPartitions() {
			if first, end := max(p.Offset, q.Offset), min(p.End(), q.End()); earlier < slot && first < end {
				c.add(overlap, slot, "overlaps partition %v in sectors %d to %d", earlier, first, end-1)
			}
		}
	}
}
