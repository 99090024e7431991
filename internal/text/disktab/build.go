package disktab

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/s5progs/s5progs/internal/text/labeltext"
	"github.com/s5progs/s5progs/pkg/label"
)

// Defaults of disktab(5).
const (
	defaultRPM       = 3600
	defaultFragments = 8
	nameLength       = 15
	// lastSlot is v. The keys of s collide with two of the header's.
	lastSlot label.Slot = 21
	slotC    label.Slot = 2
)

// Build returns the label of the named entry, with at most so many slots. It
// takes the system, the layout and what only OpenBSD has from base. An error
// in the entry is of type labeltext.Remarks.
func (t *Table) Build(name string, base *label.Label, slots int) (*labeltext.Result, error) {
	e, err := t.find(name)
	if err != nil {
		return nil, err
	}
	r := &record{fields: map[string]field{}, cancelled: map[string]bool{}, included: map[*entry]bool{}}
	r.include(t, e, nil)
	l := &label.Label{System: base.System, Wide: base.Wide, UID: base.UID, BoundStart: base.BoundStart, BoundEnd: base.BoundEnd}
	l.TypeName = label.NewName(e.names[0][:min(len(e.names[0]), nameLength)])
	r.geometry(l, e.line)
	r.drive(l)
	result := &labeltext.Result{Label: l, Lines: map[label.Slot]int{label.NoSlot: e.line}}
	for slot := range lastSlot + 1 {
		size, ok := r.fields["p"+slot.String()+"#"]
		switch {
		case !ok:
		case int(slot) >= slots:
			r.errs.Addf(size.line, "partition %v: the letters here are a to %v; -M or -P sets the limit", slot, label.Slot(slots-1))
		default:
			l.SetPartition(slot, r.partition(l, slot))
			result.Lines[slot] = size.line
		}
	}
	if f, ok := r.fields["tc="]; ok && result.Lines[slotC] == 0 {
		if _, isType := l.System.ParseFSType(f.text); !isType {
			r.errs.Addf(f.line, "tc=%.40s names no entry", f.text)
		}
	}
	if err := r.errs.Err(); err != nil {
		return nil, err
	}
	result.Warnings = r.warnings
	return result, nil
}

// number returns a numeric field. As in C, 0x leads hexadecimal and 0 octal.
func number[T ~uint8 | ~uint16 | ~uint32 | ~uint64](r *record, key string, fallback T) T {
	f, ok := r.fields[key+"#"]
	if !ok {
		if f, ok := r.fields[key+"="]; ok && key != "ts" {
			r.errs.Addf(f.line, "%s is a number, and is written %s#%.40s", key, key, f.text)
		}
		return fallback
	}
	n, err := strconv.ParseUint(f.text, 0, 64)
	if err != nil || n > uint64(^T(0)) {
		r.errs.Addf(f.line, "%s#%.40s is not a number from 0 to %d; a leading 0 means octal", key, f.text, ^T(0))
	}
	return T(n)
}

func (r *record) geometry(l *label.Label, line int) {
	l.SectorSize = number[uint32](r, "se", 512)
	for _, required := range []struct {
		key, meaning string
		field        *uint32
	}{
		{"ns", "sectors/track", &l.SectorsPerTrack}, {"nt", "tracks/cylinder", &l.TracksPerCylinder}, {"nc", "cylinders", &l.Cylinders},
	} {
		before := len(r.errs)
		if *required.field = number[uint32](r, required.key, 0); *required.field == 0 && len(r.errs) == before {
			r.errs.Addf(cmp.Or(r.fields[required.key+"#"].line, line), "the entry gives no %s (%s#)", required.meaning, required.key)
		}
	}
	l.SectorsPerCylinder = number[uint32](r, "sc", 0)
	l.TotalSectors = number[label.Sectors](r, "su", 0)
	if _, hasSlotS := r.fields["ps#"]; !hasSlotS {
		l.BootSize = number[uint32](r, "bs", 0)
	}
	l.SuperblockSize = number[uint32](r, "sb", 0)
	l.BootSize = cmp.Or(l.BootSize, 8192)
	l.Complete()
	if l.Wide {
		l.BoundEnd = min(cmp.Or(l.BoundEnd, l.TotalSectors), l.TotalSectors)
	}
}

func (r *record) drive(l *label.Label) {
	if f, ok := r.fields["dt="]; !ok {
		l.Type = number[label.DiskType](r, "dt", 0)
	} else if l.Type, ok = l.System.ParseDiskType(f.text); !ok {
		r.warnings.Addf(f.line, "%.40q is not a known disk type; the label will say unknown", f.text)
	}
	switch strings.ToLower(r.fields["ty="].text) {
	case "removable":
		l.Flags |= label.Removable
	case "simulated":
		l.Flags |= label.RAMDisk
	}
	if _, ok := r.fields["sf"]; ok {
		l.Flags |= label.BadSectors
	}
	for i := range l.DriveData {
		l.DriveData[i] = number[uint32](r, fmt.Sprint("d", i), 0)
	}
	if !l.Wide {
		l.RPM, l.Interleave = number[uint16](r, "rm", defaultRPM), number[uint16](r, "il", 1)
		l.TrackSkew, l.CylinderSkew = number[uint16](r, "sk", 0), number[uint16](r, "cs", 0)
		l.HeadSwitch, l.TrackSeek = number[uint32](r, "hs", 0), number[uint32](r, "ts", 0)
	}
}

func (r *record) partition(l *label.Label, slot label.Slot) label.Partition {
	letter := slot.String()
	p := label.Partition{
		Size: number[label.Sectors](r, "p"+letter, 0), Offset: number[label.Sectors](r, "o"+letter, 0),
		FragmentSize: number[uint32](r, "f"+letter, 0),
	}
	if fragment := uint64(p.FragmentSize); fragment != 0 {
		blockSize := number(r, "b"+letter, defaultFragments*fragment)
		if blockSize%fragment != 0 || blockSize/fragment > math.MaxUint8 {
			r.errs.Addf(r.fields["b"+letter+"#"].line, "partition %v: the block size %d is not a multiple, up to %d times, of the fragment size %d",
				slot, blockSize, math.MaxUint8, fragment)
		}
		p.Fragments = uint8(blockSize / fragment)
	}
	f, named := r.fields["t"+letter+"="]
	if !named && letter != "s" {
		p.Type = number[label.FSType](r, "t"+letter, 0)
	} else if p.Type, named = l.System.ParseFSType(cmp.Or(f.text, "0")); !named {
		r.warnings.Addf(f.line, "partition %v: %.40q is not one of %v's file system types, which -l lists; the label will say unused", slot, f.text, l.System)
	}
	return p
}
