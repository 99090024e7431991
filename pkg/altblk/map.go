package altblk

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
)

// Errors that callers may test with errors.Is.
var (
	ErrNoMap   = errors.New("no alternate block map")
	ErrNoSpare = errors.New("no spare is left")
)

// A slot holds the number of the block that its spare replaces, or a flag.
type slot int32

const (
	slotFree slot = -1
	slotBad  slot = -2
	slotOwn  slot = -3
)

// A Remap sends a block to a spare.
type Remap struct {
	Block, Spare Block
}

// A Map is a partition's alternate block map. After an error from a method
// that writes, Load it again.
type Map struct {
	part   disk.Device
	layout Layout
	slots  []slot // As far as they can be read.
}

// Load reads the map. It fails with ErrNoMap if the driver would use none.
func Load(part disk.Device, l Layout) (*Map, error) {
	if !l.Active() {
		return nil, ErrNoMap
	}
	slots, err := readSlots(part, l, l.slots())
	if len(slots) < max(l.cursor(), l.ownSlots()) {
		return nil, err
	}
	return &Map{part, l, slots}, nil
}

// readSlots returns the first n slots, or those before an error.
func readSlots(part disk.Device, l Layout, n int) ([]slot, error) {
	var slots []slot
	var buf [disk.Sector]byte
	for b := l.start(); len(slots) < n; b++ {
		if err := disk.ReadFull(part, buf[:], b.offset()); err != nil {
			return slots, fmt.Errorf("the alternate block map cannot be read: %w", err)
		}
		for at := 0; at < len(buf) && len(slots) < n; at += slotSize {
			slots = append(slots, slot(binary.BigEndian.Uint32(buf[at:])))
		}
	}
	return slots, nil
}

// Layout returns the layout, with ABM.Ents as the last change left it.
func (m *Map) Layout() Layout { return m.layout }

func (m *Map) spare(i int) Block { return m.layout.start() + Block(i) }

// Remaps returns the slots that the driver loads, in order of block. Should a
// block be there twice, its last Remap is the one in force.
func (m *Map) Remaps() []Remap {
	var remaps []Remap
	for i, s := range m.slots[:m.layout.cursor()] {
		if s >= 0 {
			remaps = append(remaps, Remap{Block(s), m.spare(i)})
		}
	}
	slices.SortStableFunc(remaps, func(a, b Remap) int { return cmp.Compare(a.Block, b.Block) })
	return remaps
}

// inForce returns one Remap for each block of the logical partition that has any.
func (m *Map) inForce() []Remap {
	var remaps []Remap
	all := m.Remaps()
	for i, r := range all {
		if r.Block < m.layout.Logical && (i+1 == len(all) || all[i+1].Block != r.Block) {
			remaps = append(remaps, r)
		}
	}
	return remaps
}

// BadSpares returns the spares that are marked ABM_BADBLK.
func (m *Map) BadSpares() []Block {
	var bad []Block
	for i, s := range m.slots {
		if s == slotBad {
			bad = append(bad, m.spare(i))
		}
	}
	return bad
}

// Left returns the number of spares that Add can still use.
func (m *Map) Left() int64 { return int64(len(m.freeSlots())) }

// freeSlots lists usable slots in the order of use. First come those that the
// driver would take: past the cursor, a leftover number counts as free. Then
// come those that Remove has freed, which the driver never goes back to.
func (m *Map) freeSlots() []int {
	var ahead, behind []int
	cursor := m.layout.cursor()
	for i := m.layout.ownSlots(); i < len(m.slots) && (m.spare(i)+1).offset() <= m.part.Size(); i++ {
		if i >= cursor && m.slots[i] >= slotFree {
			ahead = append(ahead, i)
		} else if m.slots[i] == slotFree {
			behind = append(behind, i)
		}
	}
	return append(ahead, behind...)
}

// OverwritesItself reports whether the driver sends a block onto the map, or
// would when it next takes a spare.
func (m *Map) OverwritesItself() bool {
	for i, s := range m.slots[:m.layout.ownSlots()] {
		if s >= 0 || s == slotFree && i >= m.layout.cursor() {
			return true
		}
	}
	return false
}

// store writes the blocks of the map in which slots differs, and syncs.
func (m *Map) store(slots []slot) error {
	if slices.Equal(slots, m.slots) {
		return nil
	}
	for at := 0; at < len(slots); at += slotsPerBlock {
		end := min(at+slotsPerBlock, len(slots))
		if end <= len(m.slots) && slices.Equal(slots[at:end], m.slots[at:end]) {
			continue
		}
		var buf []byte
		for _, s := range slots[at:end] {
			buf = binary.BigEndian.AppendUint32(buf, uint32(s))
		}
		if _, err := m.part.WriteAt(buf, m.spare(at/slotsPerBlock).offset()); err != nil {
			return fmt.Errorf("the alternate block map cannot be written: %w", err)
		}
	}
	m.slots = slices.Clone(slots)
	return m.part.Sync()
}

func emptySlots(l Layout) []slot {
	return append(slices.Repeat([]slot{slotOwn}, l.ownSlots()), slices.Repeat([]slot{slotFree}, int(l.Spares()))...)
}

// Format writes a map with every spare free, and syncs.
func Format(part disk.Device, l Layout) error {
	if !l.Active() {
		return ErrNoMap
	}
	return (&Map{part: part, layout: l}).store(emptySlots(l))
}
