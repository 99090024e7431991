package labeltext

import (
	"fmt"
	"math"
	"regexp"
	"strings"

	"github.com/s5progs/s5progs/pkg/label"
)

// columnKeys name the columns after the type.
var columnKeys = []string{"fsize", "bsize", "cpg"}

// partition reads a row, apart from a size or an offset that layOut supplies.
func (b *builder) partition(slot label.Slot, r row) label.Partition {
	p, err := b.details(slot, r)
	if err != nil {
		b.errs.Addf(r.line, "partition %v: %v", slot, err)
	}
	p.Size, p.Offset = 0, 0
	if !r.isElastic() {
		if p.Size, err = ParseSectors(b.Label, r.size); err != nil {
			b.errs.Addf(r.line, "partition %v: the size %v", slot, err)
		}
	}
	if !r.follows() {
		if p.Offset, err = ParseSectors(b.Label, r.offset); err != nil {
			b.errs.Addf(r.line, "partition %v: the offset %v", slot, err)
		}
	}
	b.warnIfRounded(slot, r, p)
	return p
}

var displayedSize = regexp.MustCompile(`^(?i)\d+\.\d([kmgt])$`)

// warnIfRounded knows a size that OpenBSD's -p or -h printed by its one decimal
// place. Someone who types 1.5G seldom adds an exact offset and a whole geometry.
func (b *builder) warnIfRounded(slot label.Slot, r row, p label.Partition) {
	m := displayedSize.FindStringSubmatch(r.size)
	if m == nil || r.follows() {
		return
	}
	const advice = "print the label without -p or -h, for sizes in sectors"
	step, _ := ParseSectors(b.Label, "0.1"+m[1])
	old := b.base.Partition(slot)
	switch near := old.Size != 0 && old.Offset == p.Offset && max(old.Size, p.Size)-min(old.Size, p.Size) <= step; {
	case near && old.Size == p.Size:
	case near:
		b.Warnings.Addf(r.line, "partition %v: the size %s looks rounded for display: it is %d sectors, and the partition has %d now; %s", slot, r.size, p.Size, old.Size, advice)
	case p.Size == 0:
		b.Warnings.Addf(r.line, "partition %v: the size %s looks rounded for display, and leaves it empty; %s", slot, r.size, advice)
	case b.draft.isFull() && countSyntax.MatchString(r.offset):
		b.Warnings.Addf(r.line, "partition %v: the size %s looks rounded for display, and may be off by %d sectors; %s", slot, r.size, step/2, advice)
	}
}

func (r row) isElastic() bool { return r.size == "*" || strings.HasSuffix(r.size, "%") }
func (r row) follows() bool   { return r.offset == "*" }

// details reads the type and its columns. While the type stays, so do the
// values that have no column.
func (b *builder) details(slot label.Slot, r row) (label.Partition, error) {
	system, named := b.Label.System, r.named
	kind, rest, err := splitType(system, r.words)
	if err != nil {
		return label.Partition{}, err
	}
	if named == nil {
		named = map[string]string{}
		for i, word := range rest[:min(len(rest), Columns(system, kind))] {
			named[columnKeys[i]] = word
		}
	}
	p := label.Partition{Type: kind}
	if old := b.base.Partition(slot); old.Type == kind {
		p = old
	}
	err = setColumns(&p, named)
	if size, _ := parseNumber[uint64](named["bsize"]); size != 0 && p.FragmentSize == 0 {
		b.Warnings.Addf(r.line, "partition %v: a bsize cannot be stored with an fsize of 0", slot)
	}
	return p, err
}

// splitType finds the longest name of a type that words start with.
func splitType(system label.System, words []string) (kind label.FSType, rest []string, err error) {
	const longestName = 2
	for n := min(longestName, len(words)); n > 0; n-- {
		if kind, ok := system.ParseFSType(strings.Join(words[:n], " ")); ok {
			return kind, words[n:], nil
		}
	}
	if _, err := parseNumber[uint64](words[0]); err == nil {
		return 0, nil, fmt.Errorf("the type %s is too large; the most is %d", quote(words[0]), math.MaxUint8)
	}
	return 0, nil, fmt.Errorf("%s is not one of %v's file system types; -l lists them", quote(words[0]), system)
}

func setColumns(p *label.Partition, named map[string]string) error {
	oldFragment, blockSize := p.FragmentSize, p.BlockSize()
	for _, err := range []error{
		column(named, "fsize", &p.FragmentSize), column(named, "bsize", &blockSize),
		column(named, "frag", &p.Fragments), column(named, "cpg", &p.CylindersPerGroup),
	} {
		if err != nil {
			return err
		}
	}
	_, hasBlockSize := named["bsize"]
	_, hasFragments := named["frag"]
	switch fragment := uint64(p.FragmentSize); {
	case fragment == 0 && oldFragment != 0 && !hasFragments:
		p.Fragments = 0
	case fragment == 0 || !hasBlockSize:
	case blockSize%fragment != 0 || blockSize/fragment > math.MaxUint8:
		return fmt.Errorf("bsize %d is not a multiple, up to %d times, of fsize %d", blockSize, math.MaxUint8, fragment)
	default:
		p.Fragments = uint8(blockSize / fragment)
	}
	return nil
}

func column[T unsigned](named map[string]string, key string, field *T) (err error) {
	if text, ok := named[key]; ok {
		if *field, err = parseNumber[T](text); err != nil {
			return fmt.Errorf("%s %w", key, err)
		}
	}
	return nil
}
