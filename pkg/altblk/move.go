package altblk

import (
	"errors"
	"fmt"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
)

// ErrOverlap is the error of a Move that a power cut could turn into a loss, or
// that would put the map on a bad spare.
var ErrOverlap = errors.New("the new spares would overlap old ones that are in use or bad")

// Move writes the map for a new layout of the partition, which part covers,
// and returns the ABM that puts it in force. Until then the old map holds.
// Remapped blocks are carried over, and bad spares that the logical partition
// grows over are remapped in turn.
func (m *Map) Move(part disk.Device, to Layout) (ABM, error) {
	to.ABM.Ents = 0
	moved := &Map{part: part, layout: to}
	job := &addition{m: moved, slots: emptySlots(to)}
	carried := slices.DeleteFunc(m.inForce(), func(r Remap) bool { return r.Block >= to.Logical })
	for _, b := range m.BadSpares() {
		switch i := int64(b - to.start()); {
		case b < to.Logical:
			carried = append(carried, Remap{b, b})
		case i >= 0 && i < int64(to.ownSlots()):
			return ABM{}, ErrOverlap
		case i >= 0 && i < int64(to.slots()):
			job.slots[i] = slotBad
		}
	}
	if len(carried) > 0 && to.start() < m.spare(m.layout.slots()) && m.layout.start() < moved.spare(to.slots()) {
		return ABM{}, ErrOverlap
	}
	job.free = (&Map{part, to, job.slots}).freeSlots()
	if len(job.free) < len(carried) {
		return ABM{}, fmt.Errorf("remapped blocks need %d spares, and there would be %d", len(carried), len(job.free))
	}
	for _, r := range carried {
		data, readable := readBlock(m.part, r.Spare)
		if !readable && r.Spare != r.Block {
			return ABM{}, fmt.Errorf("the spare that holds block %d cannot be read", r.Block)
		}
		if _, err := job.take(r.Block, data); err != nil {
			return ABM{}, err
		}
	}
	to.ABM.Ents = int32(job.cursor) * slotSize
	return to.ABM, moved.store(job.slots)
}
