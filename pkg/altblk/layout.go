// Package altblk implements A/UX's alternate block map, with which the disk
// driver sends a partition's bad blocks to spare ones.
//
// The map is an array of big-endian 32-bit slots past the end of the logical
// partition. Slot i stands for the i-th block from the start of the map, so the
// first slots stand for the map itself. Open gives the driver's view of a
// partition, and Load gives the map for editing. Both take the whole physical
// partition as their Device.
package altblk

import (
	"errors"
	"fmt"
	"math"

	"github.com/s5progs/s5progs/pkg/disk"
)

// A Block counts 512-byte blocks from the start of a partition.
type Block int64

func (b Block) offset() int64 { return int64(b) * disk.Sector }

// An ABM describes a map, as stored in the partition's bzb.
type ABM struct {
	Size  int32 // Length of the map in bytes.
	Ents  int32 // Byte offset of the next slot. The driver loads only those before it.
	Start int32 // First block of the map, or 0 for none.
}

// A Layout is what the partition's entry says about its blocks.
type Layout struct {
	Logical, Physical Block
	ABM               ABM
}

// MaxSpares is the most that Plan allows.
const MaxSpares = 1 << 20

const (
	slotSize      = 4
	slotsPerBlock = disk.Sector / slotSize
)

// Overhead returns how many blocks some spares and their map take.
func Overhead(spares int64) Block {
	const sparesPerMapBlock = slotsPerBlock - 1
	return Block(spares + (spares+sparesPerMapBlock-1)/sparesPerMapBlock)
}

// Plan lays out a partition of logical blocks with a map at start, followed by
// spares.
func Plan(logical, start Block, spares int64) (Layout, error) {
	switch {
	case spares < 1 || spares > MaxSpares:
		return Layout{}, fmt.Errorf("the number of spares must be from 1 to %d", MaxSpares)
	case logical < 1 || start < logical:
		return Layout{}, errors.New("the alternate block map must follow the partition's data")
	case start > math.MaxInt32-Overhead(spares):
		return Layout{}, errors.New("a partition with spares must be smaller than 1 TiB")
	}
	area := Overhead(spares)
	return Layout{logical, start + area, ABM{Size: int32(area) * slotSize, Start: int32(start)}}, nil
}

// Active reports whether the driver would use the map.
func (l Layout) Active() bool { return l.ABM.Start > 0 && l.start() >= l.Logical }

// Spares returns the number of spares, whether free, used or bad.
func (l Layout) Spares() int64 { return int64(l.slots() - l.ownSlots()) }

func (l Layout) start() Block { return Block(l.ABM.Start) }

// slots is the driver's working size, which ends with the partition.
func (l Layout) slots() int {
	if !l.Active() {
		return 0
	}
	return int(max(0, min(Block(l.ABM.Size/slotSize), l.Physical-l.start())))
}

// ownSlots is the number of blocks that the map itself takes.
func (l Layout) ownSlots() int { return (l.slots() + slotsPerBlock - 1) / slotsPerBlock }

// cursor is the number of slots that the driver loads.
func (l Layout) cursor() int { return max(0, min(int(l.ABM.Ents/slotSize), l.slots())) }
