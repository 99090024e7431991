package apm

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// ErrFull is the error of an edit that needs an entry which the map cannot hold.
var ErrFull = errors.New("the map has no room for another entry, and a partition follows it; remove one first")

// A span is the blocks from start up to end.
type span struct{ start, end int64 }

func (s span) length() int64        { return s.end - s.start }
func (s span) holds(b int64) bool   { return s.start <= b && b < s.end }
func (s span) overlaps(t span) bool { return max(s.start, t.start) < min(s.end, t.end) }

// used returns what partitions and drivers take, but for one entry, in order.
func (m *Map) used(except *Entry) []span {
	var spans []span
	for _, d := range m.drivers() {
		if d.length() > 0 && d.start > int64(len(m.Entries)) {
			spans = append(spans, d)
		}
	}
	for i := range m.Entries {
		if e := &m.Entries[i]; e != except && e.occupies() {
			spans = append(spans, m.span(i+1))
		}
	}
	return sorted(spans)
}

func sorted(spans []span) []span {
	slices.SortFunc(spans, func(a, b span) int { return cmp.Compare(a.start, b.start) })
	return spans
}

// firstUsed returns the first block that the map cannot grow over.
func (m *Map) firstUsed() int64 {
	for _, s := range m.used(m.own()) {
		if s.start > 0 { // One that starts at 0 stands for the whole disk.
			return s.start
		}
	}
	return max(int64(m.Blocks), int64(len(m.Entries))+1)
}

// capacity returns how many entries fit without growing the map's partition.
func (m *Map) capacity() int {
	end := min(m.firstUsed(), MaxEntries+1)
	if own := m.own(); own != nil {
		return int(min(end, own.span().end) - 1)
	}
	return int(min(end-1, int64(max(standardEntries, len(m.Entries)))))
}

// gaps returns the blocks that nothing uses, in order.
func (m *Map) gaps() []span { return m.outside(m.used(nil)) }

// outside returns the blocks after the map that are in none of some sorted spans.
func (m *Map) outside(spans []span) []span {
	var gaps []span
	at, end := int64(1), int64(m.Blocks)
	if m.own() == nil {
		at += int64(m.capacity())
	}
	for _, s := range append(spans, span{end, end}) {
		if gap := (span{at, min(s.start, end)}); gap.length() > 0 {
			gaps = append(gaps, gap)
		}
		at = max(at, s.end)
	}
	return gaps
}

// grow gives the map's own partition up to n of the free blocks after it.
func (m *Map) grow(n int64) bool {
	own := m.own()
	if own == nil {
		return false
	}
	if n = min(n, min(m.firstUsed(), MaxEntries+1)-own.span().end); n <= 0 {
		return false
	}
	own.resize(own.Blocks + Block(n))
	return true
}

func (e *Entry) resize(blocks Block) {
	if e.LogicalBlocks != 0 {
		e.LogicalBlocks = blocks
	}
	e.Blocks = blocks
}

// whole fails if some entry is unknown, so that its blocks would look free.
func (m *Map) whole() error {
	if i := slices.IndexFunc(m.Entries, func(e Entry) bool { return e.Signature != EntrySignature }); i >= 0 {
		return fmt.Errorf("entry %d is damaged, so the free space is unknown; remove or restore that entry first", i+1)
	}
	if count := m.Entries[0].MapEntries; int64(count) > int64(len(m.Entries)) {
		return fmt.Errorf("the map counts %d entries but has %d, so the free space is unknown; set map_entries to %[2]d if the rest are gone for good", count, len(m.Entries))
	}
	return nil
}

// Refit makes the Apple_Free entries cover exactly the unused blocks, and sets
// map_entries, after partitions have been changed by hand. The map's own
// partition grows if it must and can. Partitions keep their order, and keep
// their numbers unless a free entry before them is no longer needed. If the
// map is full, the free blocks at the end of the disk go without an entry.
func (m *Map) Refit() error { return m.refit(true) }

func (m *Map) refit(mayLeaveEnd bool) error {
	if err := m.whole(); err != nil {
		return err
	}
	draft := *m
	draft.Entries = slices.Clone(m.Entries)
	for draft.coverGaps(); len(draft.Entries) > draft.capacity(); draft.coverGaps() {
		if draft.grow(1) {
			continue
		}
		last := len(draft.Entries) - 1
		if e := draft.Entries[last]; !mayLeaveEnd || last > draft.capacity() || !e.Is(TypeFree) || e.span().end != int64(m.Blocks) {
			return ErrFull
		}
		draft.Entries = draft.Entries[:last]
		break
	}
	for n := 4; n <= max(len(m.Entries), len(draft.Entries)); n += 4 {
		was, is := n <= len(m.Entries) && m.inCDBlocks(n), n <= len(draft.Entries) && draft.inCDBlocks(n)
		if was != is || was && m.Entry(n).Start != draft.Entry(n).Start {
			return errors.New("this would renumber a CD's driver, which works only where it is in the map")
		}
	}
	for i := range draft.Entries {
		draft.Entries[i].MapEntries = uint32(len(draft.Entries))
	}
	m.Entries = draft.Entries
	return nil
}

func (m *Map) coverGaps() {
	gaps := m.gaps()
	var free, reusable []int
	for i := range m.Entries {
		if m.Entries[i].Is(TypeFree) {
			free = append(free, i)
		}
	}
	for ; len(free) > len(gaps); free = free[:len(free)-1] {
		last := free[len(free)-1]
		m.Entries = slices.Delete(m.Entries, last, last+1)
	}
	for _, i := range free {
		if at := slices.Index(gaps, m.Entries[i].span()); at >= 0 {
			gaps = slices.Delete(gaps, at, at+1)
		} else {
			reusable = append(reusable, i)
		}
	}
	for at, gap := range gaps {
		if at >= len(reusable) {
			reusable = append(reusable, len(m.Entries))
			m.Entries = append(m.Entries, freeEntry(gap))
		}
		e := &m.Entries[reusable[at]]
		e.Start = Block(gap.start)
		e.resize(Block(gap.length()))
	}
}

func freeEntry(s span) Entry {
	e := NewEntry("Extra", TypeFree)
	e.Flags &^= Allocated
	e.Start, e.Blocks, e.LogicalBlocks = Block(s.start), Block(s.length()), Block(s.length())
	return e
}
