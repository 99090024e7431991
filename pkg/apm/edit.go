package apm

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/s5progs/s5progs/pkg/altblk"
	"github.com/s5progs/s5progs/pkg/disk"
)

// ErrNoRoom is the error of an edit that needs blocks which are not free.
var ErrNoRoom = errors.New("not enough free space")

// A Space is the blocks that a partition asks for.
type Space struct {
	// Start is the first block. Zero picks the first free run that is long
	// enough. Resize ignores it.
	Start Block
	// Blocks is the usable size. Zero takes all of the free run, and with no
	// Start picks the longest.
	Blocks Block
	// Spares come on top of Blocks, as does their alternate block map.
	Spares int64
}

func (s Space) overhead() int64 { return int64(altblk.Overhead(s.Spares)) }

// within returns the usable size that s gets from room blocks.
func (s Space) within(room int64) (Block, error) {
	if need := max(1, int64(s.Blocks)) + s.overhead(); need > room {
		return 0, fmt.Errorf("%w: %d blocks are needed in one run, and there are %d", ErrNoRoom, need, room)
	}
	return cmp.Or(s.Blocks, Block(room-s.overhead())), nil
}

// edit applies change to a copy, which replaces m if all goes well.
func (m *Map) edit(change func(draft *Map) error) error {
	if err := m.Hidden(); err != nil {
		return err
	}
	draft := *m
	draft.Entries = slices.Clone(m.Entries)
	if err := change(&draft); err != nil {
		return err
	}
	*m = draft
	return nil
}

// Add gives e some free blocks and returns its number. It writes the alternate
// block map, if there are spares; the caller then calls Write.
func (m *Map) Add(dev disk.Device, e Entry, want Space) (n int, err error) {
	if err := cmp.Or(m.whole(), m.canHave(&e, want.Spares)); err != nil {
		return 0, err
	}
	if e.Is(TypeFree) || e.Is(TypeMap) {
		return 0, fmt.Errorf("entries of type %s are kept by the map itself", e.Type)
	}
	// If the new partition would box in a full map, the map grows first.
	for _, growth := range []int64{0, max(standardEntries-int64(m.capacity()), 16), 2, 1} {
		attempt := m.edit(func(draft *Map) (err error) {
			draft.grow(growth)
			if n, err = draft.place(e, want, len(m.uncovered()) > 0); err != nil || want.Spares == 0 {
				return err
			}
			return altblk.Format(draft.Physical(dev, n), draft.Layout(n))
		})
		if err = cmp.Or(err, attempt); attempt == nil {
			return n, nil
		} else if !errors.Is(err, ErrFull) {
			break
		}
	}
	return 0, err
}

func (m *Map) canHave(e *Entry, spares int64) error {
	switch {
	case spares == 0:
		return nil
	case m.Stride != disk.Sector:
		return fmt.Errorf("spares need a map with a stride of 512, not %d", m.Stride)
	case !e.HasBZB() || !e.Is(TypeUnix):
		return errors.New("only an A/UX partition with a bzb can have spares")
	case e.LogicalStart != 0:
		return errors.New("spares need an lblock_start of 0")
	}
	_, err := altblk.Plan(1, 1, spares)
	return err
}

func (m *Map) place(e Entry, want Space, mayLeaveEnd bool) (int, error) {
	run, err := m.choose(want)
	if err != nil {
		return 0, err
	}
	blocks, err := want.within(run.length())
	if err != nil {
		return 0, err
	}
	e.Start, e.MapEntries = Block(run.start), uint32(len(m.Entries))
	if err := e.lay(blocks, blocks, want.Spares); err != nil {
		return 0, err
	}
	// Taking over the free entry leaves the other numbers as they are.
	if i := slices.IndexFunc(m.Entries, func(f Entry) bool { return f.Is(TypeFree) && f.span().holds(run.start) }); i >= 0 {
		m.Entries[i] = e
	} else {
		m.Entries = append(m.Entries, e)
	}
	if err := m.refit(mayLeaveEnd); err != nil {
		return 0, err
	}
	return m.numberOf(e), nil
}

// numberOf finds an entry after Refit.
func (m *Map) numberOf(e Entry) int {
	e.MapEntries = m.Entries[0].MapEntries
	return 1 + slices.Index(m.Entries, e)
}

// choose returns the free run that suits want, or else the longest.
func (m *Map) choose(want Space) (longest span, err error) {
	for _, gap := range m.gaps() {
		switch {
		case want.Start != 0 && gap.holds(int64(want.Start)):
			return span{int64(want.Start), gap.end}, nil
		case want.Start == 0 && want.Blocks != 0 && gap.length() >= int64(want.Blocks)+want.overhead():
			return gap, nil
		case gap.length() > longest.length():
			longest = gap
		}
	}
	if want.Start != 0 {
		return span{}, fmt.Errorf("%w: block %d is not free", ErrNoRoom, want.Start)
	}
	return longest, nil
}

// lay sets the sizes, for a map at block mapStart if there are spares.
func (e *Entry) lay(blocks, mapStart Block, spares int64) error {
	e.LogicalBlocks, e.Blocks = blocks, e.LogicalStart+blocks
	if spares == 0 {
		if e.HasBZB() {
			e.BZB.ABM = altblk.ABM{}
		}
		return nil
	}
	l, err := altblk.Plan(altblk.Block(blocks), altblk.Block(mapStart), spares)
	e.Blocks, e.BZB.ABM = Block(l.Physical), l.ABM
	return err
}

// Remove frees the blocks of partition n, and drops any driver in them from
// block 0. The data stays on the disk.
func (m *Map) Remove(n int) error {
	return m.edit(func(draft *Map) error {
		e := draft.Entry(n)
		switch {
		case e == draft.own():
			return errors.New("that entry is the map itself")
		case e.Is(TypeFree):
			return errors.New("that entry is free space already")
		case e.IsDriver():
			draft.dropDrivers(draft.span(n))
		}
		damaged, count, s := e.Signature != EntrySignature, draft.Entries[0].MapEntries, e.span()
		if damaged {
			s = span{}
		}
		*e = freeEntry(s)
		if e.MapEntries = count; damaged && draft.whole() != nil {
			return nil // Other damaged entries must go too.
		}
		return draft.Refit()
	})
}

// room returns how many blocks partition n could have without moving.
func (m *Map) room(n int) int64 {
	s := m.Entry(n).span()
	for _, gap := range m.gaps() {
		if gap.start == s.end {
			return gap.end - s.start
		}
	}
	return s.length()
}

// Resize moves the end of partition n, and returns its number afterwards. It
// writes the new alternate block map, with the blocks that are remapped; the
// caller then calls Write. It does not look at the file system.
func (m *Map) Resize(dev disk.Device, n int, want Space) (number int, err error) {
	err = m.edit(func(draft *Map) error {
		e := draft.Entry(n)
		if err := cmp.Or(draft.whole(), draft.canHave(e, want.Spares)); err != nil {
			return err
		}
		if e.Is(TypeFree) || draft.inCDBlocks(n) {
			return fmt.Errorf("an entry of type %q cannot be resized", e.Type)
		}
		room := draft.room(n)
		blocks, err := want.within(room - int64(e.LogicalStart))
		if err != nil {
			return err
		}
		if l := m.Layout(n); blocks == e.LogicalBlocks && want.Spares == l.Spares() && l.Active() {
			number = n
			return nil
		}
		number, err = m.relay(draft, dev, n, Space{Start: blocks, Blocks: blocks, Spares: want.Spares})
		// Rather than over spares in use, the new ones go after them.
		after := m.Entry(n).Blocks
		if errors.Is(err, altblk.ErrOverlap) && blocks >= m.Entry(n).LogicalBlocks && int64(after)+want.overhead() <= room {
			number, err = m.relay(draft, dev, n, Space{Start: after, Blocks: blocks, Spares: want.Spares})
		}
		return err
	})
	return number, err
}

// relay makes draft a copy of m in which partition n has a new size, and its
// alternate block map at s.Start.
func (m *Map) relay(draft *Map, dev disk.Device, n int, s Space) (int, error) {
	draft.Entries = slices.Clone(m.Entries)
	if err := draft.Entry(n).lay(s.Blocks, s.Start, s.Spares); err != nil {
		return 0, err
	}
	e := *draft.Entry(n)
	isOwn := draft.Entry(n) == draft.own()
	if err := draft.Refit(); err != nil {
		return 0, err
	}
	number := draft.numberOf(e)
	if isOwn && number == 0 {
		return 0, errors.New("that is too small for the map's entries")
	}
	old, err := altblk.Load(m.Physical(dev, n), m.Layout(n))
	switch {
	case err == nil:
		draft.Entry(number).BZB.ABM, err = old.Move(draft.Physical(dev, number), draft.Layout(number))
	case errors.Is(err, altblk.ErrNoMap) && s.Spares > 0:
		err = altblk.Format(draft.Physical(dev, number), draft.Layout(number))
	case errors.Is(err, altblk.ErrNoMap):
		err = nil
	}
	return number, err
}

// AddSpares gives partition n, which has none, an alternate block map that
// leaves its first inUse blocks alone. It takes the end of the partition if
// that is enough, and otherwise the free blocks after it. It writes that map;
// the caller then calls Write.
func (m *Map) AddSpares(dev disk.Device, n int, spares int64, inUse Block) error {
	return m.edit(func(draft *Map) error {
		e, area := draft.Entry(n), Space{Spares: spares}.overhead()
		if err := draft.canHave(e, spares); err != nil {
			return err
		}
		if e.BZB.ABM.Start != 0 {
			return errors.New("its bzb already names an alternate block map")
		}
		_, usable := e.Usable()
		physical, start := e.Blocks, max(usable, inUse)
		if latest := int64(physical) - area; latest >= int64(max(inUse, 1)) {
			start = min(start, Block(latest))
		} else if _, err := (Space{Blocks: start, Spares: spares}).within(draft.room(n)); err != nil {
			return err
		}
		if err := e.lay(min(usable, start), start, spares); err != nil {
			return err
		}
		e.Blocks = max(e.Blocks, physical)
		part, layout := draft.Physical(dev, n), draft.Layout(n)
		if e.Blocks != physical {
			if err := draft.Refit(); err != nil {
				return err
			}
		}
		return altblk.Format(part, layout)
	})
}

// SetBlocks changes the size of the disk that the map describes. It corrects
// the count in block 0, if there is one for this stride.
func (m *Map) SetBlocks(blocks Block) error {
	return m.edit(func(draft *Map) error {
		for _, s := range draft.used(nil) {
			if s.end > int64(blocks) {
				return fmt.Errorf("a partition reaches block %d", s.end-1)
			}
		}
		if draft.Blocks = blocks; draft.trustsBlock0() {
			draft.Block0.Blocks = uint32(blocks)
		}
		return draft.Refit()
	})
}
