package labeltext

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/s5progs/s5progs/pkg/label"
)

// A wish is a line of the template that OpenBSD's disklabel takes with -T: a
// mount point, a size or a range of sizes, and a share of the spare space.
type wish struct {
	line                      int
	mount, least, most, share string
}

var wishSyntax = regexp.MustCompile(`^(/\S*|(?i:swap))\s+([^\s-]+)(?:\s*-\s*(\S+))?(?:\s+(\S+%))?$`)

// readWish reports whether a line is of a template.
func (d *Draft) readWish(number int, line string) bool {
	m := wishSyntax.FindStringSubmatch(line)
	if m == nil || strings.Contains(line, ":") {
		return false
	}
	if len(d.wishes) < maxRows {
		d.wishes = append(d.wishes, wish{number, strings.ToLower(m[1]), m[2], cmp.Or(m[3], m[2]), cmp.Or(m[4], "0%")})
	}
	d.Origin.System, d.Origin.HasSystem = label.OpenBSD, true
	return true
}

// grantWishes returns the rows that a template stands for. Each partition gets
// its least size and its share of what is left over, and the last one all that
// remains; none passes its greatest size. Other systems' partitions stay.
func (b *builder) grantWishes() (rows []row) {
	space, wishes := b.space(nil), b.draft.wishes
	taken := map[label.Slot]bool{0: true, 1: true}
	for slot := range space.Raw {
		taken[slot] = true
	}
	for i, p := range b.base.Partitions {
		if slot := label.Slot(i); p.Size != 0 && !taken[slot] && (p.End() <= space.Start || p.Offset >= space.End) {
			taken[slot] = true
			rows = append(rows, fixedRow(0, slot, p.Size, p.Offset, fmt.Sprint(p.Type)))
		}
	}
	var needed label.Sectors
	least := make([]label.Sectors, len(wishes))
	for i, w := range wishes {
		least[i] = b.wishedSize(w, w.least, 0)
		needed += least[i]
	}
	room := space.End - min(space.First, space.End)
	if needed > room {
		b.errs.Addf(wishes[0].line, "this template of OpenBSD's needs at least %d sectors, and there is room for %d", needed, room)
		return nil
	}
	next, spare := space.First, room-needed
	for i, w := range wishes {
		extra, err := percentOf(w.share, room-needed)
		if err != nil {
			b.errs.Addf(w.line, "%s: %v", w.mount, err)
		} else if i == len(wishes)-1 {
			extra = spare
		}
		const alignment = 32
		size := max(least[i], min(least[i]+min(extra, spare)/alignment*alignment, b.wishedSize(w, w.most, room)))
		slot := label.Slot(slices.Index([]string{"/", "swap"}, w.mount))
		if slot == label.NoSlot || slices.ContainsFunc(wishes[:i], func(o wish) bool { return o.mount == w.mount }) {
			for slot = 0; taken[slot]; {
				slot++
			}
		}
		if size == 0 {
			b.errs.Addf(w.line, "no space is left for %s", w.mount)
		}
		rows = append(rows, fixedRow(w.line, slot, size, next, b.wishedType(w)))
		taken[slot], next, spare = true, next+size, spare-(size-least[i])
	}
	return rows
}

func (b *builder) wishedSize(w wish, text string, unlimited label.Sectors) label.Sectors {
	if text == "*" {
		return unlimited
	}
	size, err := ParseSectors(b.Label, text)
	if err != nil {
		b.errs.Addf(w.line, "%s: the size %v", w.mount, err)
	}
	return size
}

func (b *builder) wishedType(w wish) string {
	if w.mount == "swap" {
		return "swap"
	}
	fragment := max(2048, uint64(b.Label.SectorSize))
	return fmt.Sprint("4.2BSD ", fragment, 8*fragment, 1)
}

func fixedRow(line int, slot label.Slot, size, offset label.Sectors, kind string) row {
	return row{line: line, letter: slot.String(), size: fmt.Sprint(size), offset: fmt.Sprint(offset), words: strings.Fields(kind)}
}
