package altblk

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"syscall"

	"github.com/s5progs/s5progs/pkg/disk"
)

// A Fault is a block that has failed: one of the logical partition, or a spare.
type Fault struct {
	Block Block
	// Data, if set, is the block's 512 bytes, read before it failed.
	Data []byte
}

// A Result says what Add did about a block of the logical partition.
type Result struct {
	Block Block
	// Spare now holds the block. It is 0 if none was left, and then the
	// block is where it was.
	Spare Block
	// Moved is false if the block was already in that spare.
	Moved bool
	// Lost means that the block could not be read, and the spare has zeros.
	Lost bool
}

// Add moves faulty blocks to tested spares, lowest block first. A block that
// is remapped already moves only if its spare is among the faults or cannot be
// read; spares that fail are marked bad. Add calls save, which must be durable,
// when the ABM in the bzb has to change.
//
// Data, the map and the ABM are written in that order, so a power cut leaves
// each block readable in its old place or its new one.
func (m *Map) Add(faults []Fault, save func(ABM) error) ([]Result, error) {
	job, err := m.plan(faults)
	if err != nil {
		return nil, err
	}
	var results []Result
	for _, b := range job.blocks {
		result, err := job.settle(b)
		if err != nil {
			return nil, err
		}
		results = append(results, result)
	}
	if !slices.Equal(job.slots, m.slots) {
		if err := m.part.Sync(); err != nil {
			return nil, err
		}
	}
	if err := m.store(job.slots); err != nil {
		return nil, err
	}
	if job.cursor > m.layout.cursor() {
		m.layout.ABM.Ents = int32(job.cursor) * slotSize
		if err := save(m.layout.ABM); err != nil {
			return nil, err
		}
	}
	// Only now can the spares that were replaced be let go.
	for i, s := range job.released {
		job.slots[i] = s
	}
	return results, m.store(job.slots)
}

// An addition is the state of one call of Add.
type addition struct {
	m        *Map
	blocks   []Block
	saved    map[Block][]byte // By logical block.
	failing  map[int]bool     // Slots in use whose spares are among the faults.
	holders  map[Block][]int  // The slots that name each block.
	slots    []slot
	free     []int
	cursor   int
	released map[int]slot
}

func (m *Map) holders() map[Block][]int {
	holders := map[Block][]int{}
	for _, r := range m.Remaps() {
		holders[r.Block] = append(holders[r.Block], int(r.Spare-m.layout.start()))
	}
	return holders
}

func (m *Map) plan(faults []Fault) (*addition, error) {
	a := &addition{
		m: m, slots: slices.Clone(m.slots), cursor: m.layout.cursor(), holders: m.holders(),
		saved: map[Block][]byte{}, failing: map[int]bool{}, released: map[int]slot{},
	}
	for i, s := range a.slots[:m.layout.ownSlots()] {
		if s >= 0 && i < a.cursor {
			return nil, selfRemapError(Block(s))
		} else if s >= slotFree {
			a.slots[i] = slotOwn
		}
	}
	for _, f := range faults {
		if err := a.note(f); err != nil {
			return nil, err
		}
	}
	slices.Sort(a.blocks)
	a.blocks = slices.Compact(a.blocks)
	a.free = slices.DeleteFunc(m.freeSlots(), func(i int) bool { return a.slots[i] == slotBad })
	return a, nil
}

func (a *addition) note(f Fault) error {
	l, b := a.m.layout, f.Block
	if f.Data != nil && len(f.Data) != disk.Sector {
		return fmt.Errorf("block %d: its data is not %d bytes long", b, disk.Sector)
	}
	if b < 0 || b >= l.Logical {
		if b < a.m.spare(l.ownSlots()) || b >= a.m.spare(l.slots()) {
			return fmt.Errorf("block %d is neither in the logical partition nor a spare", b)
		}
		switch i := int(b - l.start()); {
		case i >= len(a.slots) || a.slots[i] < slotFree:
			return nil
		case i >= a.cursor || a.slots[i] == slotFree || Block(a.slots[i]) >= l.Logical:
			a.slots[i] = slotBad
			return nil
		default:
			a.failing[i], b = true, Block(a.slots[i])
		}
	}
	a.blocks = append(a.blocks, b)
	if f.Data != nil {
		a.saved[b] = f.Data
	}
	return nil
}

// settle leaves block b in exactly one sound spare, if there is one.
func (a *addition) settle(b Block) (Result, error) {
	held, source := a.holders[b], b
	if len(held) > 0 {
		source = a.m.spare(held[len(held)-1])
	}
	data, readable := a.saved[b], true
	if data == nil {
		data, readable = readBlock(a.m.part, source)
	}
	if last := len(held) - 1; last >= 0 {
		if readable && !a.failing[held[last]] {
			a.release(held[:last])
			return Result{Block: b, Spare: source}, nil
		}
		a.failing[held[last]] = true
	}
	spare, err := a.take(b, data)
	if errors.Is(err, ErrNoSpare) {
		return Result{Block: b}, nil
	}
	a.release(held)
	return Result{Block: b, Spare: spare, Moved: true, Lost: !readable}, err
}

func (a *addition) release(slots []int) {
	for _, i := range slots {
		a.released[i] = slotFree
		if a.failing[i] {
			a.released[i] = slotBad
		}
	}
}

// take puts data in the next spare that passes its test.
func (a *addition) take(b Block, data []byte) (Block, error) {
	inverse := make([]byte, len(data))
	for i := range data {
		inverse[i] = ^data[i]
	}
	for len(a.free) > 0 {
		i := a.free[0]
		a.free = a.free[1:]
		err := writeVerified(a.m.part, a.m.spare(i), inverse)
		if err == nil {
			err = writeVerified(a.m.part, a.m.spare(i), data)
		}
		switch {
		case err == nil:
			a.slots[i], a.cursor = slot(b), max(a.cursor, i+1)
			return a.m.spare(i), nil
		case !IsMediumError(err):
			return 0, err
		}
		a.slots[i] = slotBad
	}
	return 0, ErrNoSpare
}

// IsMediumError reports whether a failed write may be the fault of the block
// written, and not that of the host, as with a full or read-only file system.
func IsMediumError(err error) bool {
	hostErrors := []error{
		disk.ErrReadOnly, disk.ErrOutOfRange, fs.ErrPermission, fs.ErrClosed,
		syscall.ENOSPC, syscall.EDQUOT, syscall.EFBIG, syscall.EROFS, syscall.ENODEV, syscall.ENXIO,
		errWindowsDiskFull,
	}
	return err != nil && !slices.ContainsFunc(hostErrors, func(host error) bool { return errors.Is(err, host) })
}

// errWindowsDiskFull is ERROR_DISK_FULL, and elsewhere no error of a medium.
const errWindowsDiskFull = syscall.Errno(112)

// readBlock returns zeros and false for a block that cannot be read.
func readBlock(part disk.Device, b Block) ([]byte, bool) {
	data := make([]byte, disk.Sector)
	return data, len(disk.Salvage(part, data, b.offset())) == 0
}

func writeVerified(part disk.Device, b Block, data []byte) error {
	if _, err := part.WriteAt(data, b.offset()); err != nil {
		return err
	}
	back := make([]byte, len(data))
	if err := disk.ReadFull(part, back, b.offset()); err != nil {
		return err
	}
	if !bytes.Equal(back, data) {
		return errors.New("it does not keep what is written to it")
	}
	return nil
}

// Remove copies blocks back from their spares, which become free. It skips
// blocks that are not remapped. If any copy fails, the map does not change.
func (m *Map) Remove(blocks []Block) error {
	holders := m.holders()
	withoutStale, without := slices.Clone(m.slots), slices.Clone(m.slots)
	for _, b := range blocks {
		held := holders[b]
		for n, i := range held {
			without[i] = slotFree
			if i < m.layout.ownSlots() {
				without[i] = slotOwn
			}
			if n < len(held)-1 {
				withoutStale[i] = without[i]
			} else if err := m.copyBack(b, i); err != nil {
				return err
			}
		}
	}
	if err := m.part.Sync(); err != nil {
		return err
	}
	if err := m.store(withoutStale); err != nil {
		return err
	}
	return m.store(without)
}

func (m *Map) copyBack(b Block, i int) error {
	if b >= m.layout.Logical || i < m.layout.ownSlots() {
		return nil // The slot is damage, and has no data.
	}
	data, readable := readBlock(m.part, m.spare(i))
	if !readable {
		return fmt.Errorf("the spare that holds block %d cannot be read", b)
	}
	if err := writeVerified(m.part, b, data); err != nil {
		return fmt.Errorf("block %d cannot take its data back: %w", b, err)
	}
	return nil
}
