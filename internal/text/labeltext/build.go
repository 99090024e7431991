package labeltext

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/s5progs/s5progs/pkg/label"
)

// A Result is a label made from a text.
type Result struct {
	Label *label.Label
	// Lines gives the line that describes each partition, and under
	// label.NoSlot any that stands for the whole.
	Lines    map[label.Slot]int
	Warnings Remarks
}

type builder struct {
	Result
	draft *Draft
	base  *label.Label
	disk  *label.Disk
	site  label.Site
	errs  Remarks
}

// Build returns base as the draft changes it, for a site on a disk. What the
// text form cannot carry stays as in base. So do the fields and the raw
// partitions that the draft leaves out, unless it has the whole geometry.
// The error is of type Remarks.
func (d *Draft) Build(base *label.Label, disk *label.Disk, site label.Site) (*Result, error) {
	b := builder{
		Result: Result{Label: base.Clone(), Lines: map[label.Slot]int{}, Warnings: slices.Clone(d.warnings)},
		draft:  d, base: base, disk: disk, site: site, errs: slices.Clone(d.errs),
	}
	b.header()
	b.derive()
	b.partitions()
	if err := b.errs.Err(); err != nil {
		return nil, err
	}
	return &b.Result, nil
}

func (b *builder) header() {
	l := b.Label
	if b.draft.has(keyPerTrack) || b.draft.has(keyTracks) {
		l.SectorsPerCylinder = 0
	}
	for _, f := range fields {
		s, given := b.draft.header[f.jsonKey]
		switch {
		case !given && f.In(l) && f.Key != "" && f.layouts != wide && b.draft.isFull():
			_ = f.Parse(l, f.blank)
		case !given:
		case f.layouts == wide && !l.Wide:
			b.errs.Addf(s.line, "%s belongs to OpenBSD's layout, which this label is not in; -D --system openbsd replaces it", f.Key)
		case !f.In(l):
			b.Warnings.Addf(s.line, "OpenBSD's layout has no %s", cmp.Or(f.Key, f.jsonKey))
		case f.Key == keyTotal && s.text == "*":
			l.TotalSectors = b.capacity()
		default:
			b.parse(f, s)
		}
	}
}

func (b *builder) parse(f Field, s setting) {
	if err := f.Parse(b.Label, s.text); errors.Is(err, ErrCut) {
		b.Warnings.Addf(s.line, "%s: %v", f.Key, err)
	} else if err != nil {
		b.errs.Addf(s.line, "%s: %v", cmp.Or(f.Key, f.jsonKey), err)
	}
}

// capacity returns the size of the disk in the sectors that the draft counts.
func (b *builder) capacity() label.Sectors {
	sized := b.base.Clone()
	sized.SectorSize = b.Label.SectorSize
	return b.disk.Capacity(b.site, sized)
}

// derive works out the geometry that follows from what the draft gives.
func (b *builder) derive() {
	l, d := b.Label, b.draft
	switch {
	case d.has(keyTotal):
	case d.has(keyCylinders):
		l.TotalSectors = 0
	case l.SectorSize != b.base.SectorSize:
		l.TotalSectors = b.capacity()
	}
	if perCylinder(l) > math.MaxUint32 {
		s, _ := d.given(keyTracks)
		b.errs.Addf(max(s.line, 1), "a cylinder of %d sectors is more than a label can count", perCylinder(l))
	}
	l.Complete()
	if l.TotalSectors > l.MaxSectors() {
		s, _ := d.given(keyCylinders)
		b.errs.Addf(max(s.line, 1), "%d cylinders make %d sectors, and a label can count %d", l.Cylinders, l.TotalSectors, l.MaxSectors())
	}
	if l.Wide && !d.has("boundend") {
		l.BoundEnd = min(cmp.Or(l.BoundEnd, l.TotalSectors), l.TotalSectors)
	}
	reshaped := l.TotalSectors != b.base.TotalSectors || l.SectorsPerCylinder != b.base.SectorsPerCylinder
	if reshaped && !d.has(keyCylinders) && l.SectorsPerCylinder != 0 {
		l.Cylinders = uint32(min(max(l.TotalSectors/label.Sectors(l.SectorsPerCylinder), 1), math.MaxUint32))
	}
}

func (b *builder) partitions() {
	l := b.Label
	l.Partitions = make([]label.Partition, b.count())
	for i := range l.Partitions {
		if old := b.base.Partition(label.Slot(i)); old.Size == 0 {
			l.Partitions[i] = old // The text form has no row for it.
		}
	}
	rows := map[label.Slot]row{}
	given := b.draft.rows
	if len(b.draft.wishes) > 0 {
		given = b.grantWishes()
	}
	for _, r := range given {
		slot, ok := b.slot(r)
		if !ok {
			continue
		}
		if earlier, repeated := rows[slot]; repeated {
			b.Warnings.Addf(r.line, "partition %v replaces the one on line %d", slot, earlier.line)
		}
		rows[slot], b.Lines[slot] = r, r.line
		if int(slot) >= len(l.Partitions) && b.draft.count.line != 0 {
			b.Warnings.Addf(r.line, "partition %v raises the count of partitions from %d to %d", slot, len(l.Partitions), slot+1)
		}
		l.SetPartition(slot, b.partition(slot, r))
	}
	if len(b.errs) == 0 {
		b.layOut(rows)
	}
}

func (b *builder) slotLimit() int {
	return min(max(b.site.Machine.Slots, len(b.base.Partitions)), b.Label.MaxSlots())
}

func (b *builder) count() int {
	count := b.draft.count
	if count.line == 0 {
		if b.draft.isFull() {
			return 0
		}
		return len(b.base.Partitions)
	}
	n, err := parseNumber[uint16](count.text)
	if err != nil || n == 0 || int(n) > b.slotLimit() {
		b.errs.Addf(count.line, "%s partitions: the count must be from 1 to %d here; -M or -P sets the limit", quote(count.text), b.slotLimit())
		return b.slotLimit()
	}
	return int(n)
}

func (b *builder) slot(r row) (label.Slot, bool) {
	slot, ok := ParseSlot(r.letter, b.slotLimit())
	if !ok {
		b.errs.Addf(r.line, "partition %s: the letters here are a to %v; -M or -P sets the limit", quote(r.letter), label.Slot(b.slotLimit()-1))
	}
	return slot, ok
}

// ParseSlot reads the letter of one of so many slots. Case matters only when
// there are more slots than small letters.
func ParseSlot(letter string, slots int) (label.Slot, bool) {
	if slots <= 'z'-'a'+1 {
		letter = strings.ToLower(letter)
	}
	for slot := range label.Slot(slots) {
		if slot.String() == letter {
			return slot, true
		}
	}
	return label.NoSlot, false
}
