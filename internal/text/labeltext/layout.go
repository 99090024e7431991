package labeltext

import (
	"maps"
	"slices"

	"github.com/s5progs/s5progs/pkg/label"
)

const slotC label.Slot = 2

// A run is partitions that lie end to end: one with an offset, or the first of
// all, and those after it whose offset is *.
type run struct {
	start label.Sectors
	slots []label.Slot
}

// layOut supplies the sizes and offsets that rows give as * or %.
func (b *builder) layOut(rows map[label.Slot]row) {
	space := b.space(rows)
	b.fillRaw(rows, space)
	var runs []run
	for _, slot := range slices.Sorted(maps.Keys(rows)) {
		r, p := rows[slot], b.Label.Partitions[slot]
		_, isRaw := space.Raw[slot]
		outside := !r.follows() && !r.isElastic() && (p.Size == 0 || p.End() <= space.Start || p.Offset >= space.End)
		switch {
		case isRaw && (p.Type == label.Unused || slot == b.site.Machine.Raw) || outside:
		case !r.follows():
			runs = append(runs, run{p.Offset, []label.Slot{slot}})
		case len(runs) == 0:
			runs = append(runs, run{space.First, []label.Slot{slot}})
		default:
			last := &runs[len(runs)-1]
			last.slots = append(last.slots, slot)
		}
	}
	for _, r := range runs {
		end := space.End
		for _, other := range runs {
			if other.start > r.start {
				end = min(end, other.start)
			}
		}
		b.fillRun(rows, r, end)
	}
}

// space asks for the room with the c that will count, since FreeBSD's offsets
// depend on it.
func (b *builder) space(rows map[label.Slot]row) label.Space {
	l := b.Label.Clone()
	if c, ok := rows[slotC]; !ok || c.follows() || c.isElastic() {
		l.SetPartition(slotC, b.base.Partition(slotC))
	}
	return b.disk.Space(b.site, l)
}

func (b *builder) fillRaw(rows map[label.Slot]row, space label.Space) {
	for slot, raw := range space.Raw {
		r, given := rows[slot]
		p := b.Label.Partition(slot)
		switch {
		case !given && !b.draft.isFull():
			p = raw
		case !given || p.Type != label.Unused && slot != b.site.Machine.Raw:
			continue
		default:
			if r.follows() {
				p.Offset = raw.Offset
			}
			if r.isElastic() {
				room := raw.End() - min(p.Offset, raw.End())
				p.Size = b.share(slot, r, room, room)
			}
		}
		b.Label.SetPartition(slot, p)
	}
}

// fillRun shares out what the fixed sizes leave of the sectors before end.
func (b *builder) fillRun(rows map[label.Slot]row, r run, end label.Sectors) {
	partitions := b.Label.Partitions
	free := end - min(r.start, end)
	for _, slot := range r.slots {
		free -= min(partitions[slot].Size, free)
	}
	left, rest := free, label.NoSlot
	for _, slot := range r.slots {
		switch row := rows[slot]; {
		case row.size == "*" && rest != label.NoSlot:
			b.errs.Addf(row.line, "partition %v: the rest of the space is already given to partition %v", slot, rest)
		case row.size == "*":
			rest = slot
		case row.isElastic():
			partitions[slot].Size = b.share(slot, row, free, left)
			left -= partitions[slot].Size
		}
	}
	if rest != label.NoSlot {
		partitions[rest].Size = b.share(rest, rows[rest], free, left)
	}
	next := r.start
	for _, slot := range r.slots {
		partitions[slot].Offset, next = next, next+partitions[slot].Size
	}
}

// share returns an elastic size: a percentage of free, or all that is left.
func (b *builder) share(slot label.Slot, r row, free, left label.Sectors) label.Sectors {
	size := left
	var err error
	if r.size != "*" {
		size, err = percentOf(r.size, free)
	}
	switch {
	case err != nil:
		b.errs.Addf(r.line, "partition %v: the size %v", slot, err)
	case size > left:
		b.errs.Addf(r.line, "partition %v: the percentages come to more than 100", slot)
	case size == 0:
		b.errs.Addf(r.line, "partition %v: no space is left for a size of %s", slot, r.size)
	default:
		return size
	}
	return 0
}
