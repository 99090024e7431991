package worm

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/s5progs/s5progs/pkg/disk"
)

// A transaction is written in three steps, each made durable before the next:
//
//  1. the superblock, which reserves every block that the others will touch, so
//     that after a power cut the next writer knows where the medium is blank;
//  2. the data, the inodes and most of the names;
//  3. the last block of names, which commits it. Until then our reader sees
//     that block blank, and the original's cannot read it.

// Writable returns nil if the volume can take a transaction, and otherwise the
// error that every writing method would.
func (v *Volume) Writable() error {
	switch {
	case v.past || v.opts.Salvage:
		return fmt.Errorf("a past or salvaged view of the volume is %w", disk.ErrReadOnly)
	case v.index != nil:
		return ErrIndexed
	case v.damage != nil:
		return v.damage
	}
	return v.governing().checkCounters().orNil()
}

func (s *superblock) checkCounters() *Problem {
	switch {
	case s.NextData-1 != s.Next:
		return problemf(CodeCounters, s.Self, "the next data is put at block %d; it should be %d", s.NextData, int64(s.Next)+1)
	case !s.freeAgrees():
		return problemf(CodeCounters, s.Self, "%d blocks are counted as free; it should be %d", s.Free, int64(s.Blocks)-int64(s.Next))
	}
	return nil
}

// prepare makes sure that blocks more can be written, on a volume with extra
// more than it has now, and only then cancels an incomplete transaction.
func (v *Volume) prepare(blocks, extra int64, now time.Time) error {
	if err := v.Writable(); err != nil {
		return err
	}
	repair, needed, err := v.planRepair()
	if err != nil {
		return err
	}
	if needed {
		blocks += 1 + v.g.metadataBlocks(repair)
	}
	if err := v.checkRoom(blocks, extra); err != nil || !needed {
		return err
	}
	return v.commit(KindRepair, repair, 0, now, nil)
}

func (v *Volume) checkRoom(blocks, extra int64) error {
	head := v.governing()
	free := min(int64(head.Free)+extra, math.MaxInt32-1-int64(head.Next))
	if !canGrow(v.dev) {
		free = min(free, v.dev.Size()/int64(v.g)-int64(head.Next))
	}
	if blocks > free {
		return fmt.Errorf("%w: %d blocks of %d bytes are needed, and %d are free", ErrFull, blocks, v.g, max(0, free))
	}
	if _, err := readLink(v.dev, v.g, head.Next); !errors.Is(err, errUnwritten) {
		return fmt.Errorf("block %d is %w: the volume has changed since it was opened", head.Next, ErrNotBlank)
	}
	// The slot after these blocks must be blank too, to end the chain.
	slots := min(blocks+1, int64(head.Blocks)+extra-int64(head.Next))
	rest := disk.Extent{Offset: v.g.offset(head.Next) + superSize, Length: v.g.bytes(slots) - superSize}
	if offset, found := firstWritten(v.dev, rest, nil); found {
		return fmt.Errorf("free block %d is %w, or cannot be read, and must not be written again", offset/int64(v.g), ErrNotBlank)
	}
	return nil
}

// transact adds a transaction of records after dataBlocks of data, which fill
// writes from the block that it is given. fill may change all but the names.
func (v *Volume) transact(kind Kind, records []record, dataBlocks int64, now time.Time, fill func(first Block) error) error {
	if nameBytes(records)+int64(len(records))*inodeSize > math.MaxInt32-2*maxBlockSize {
		return fmt.Errorf("2 GiB of inodes and names in one transaction is %w", ErrLimit)
	}
	if err := v.prepare(1+dataBlocks+v.g.metadataBlocks(records), 0, now); err != nil {
		return err
	}
	return v.commit(kind, records, dataBlocks, now, fill)
}

func (v *Volume) commit(kind Kind, records []record, dataBlocks int64, now time.Time, fill func(first Block) error) error {
	s := v.governing().successor(kind, dataBlocks+v.g.metadataBlocks(records), now)
	s.Inodes, s.NameBytes, s.InodesAt = int32(len(records)), int32(nameBytes(records)), s.Self+1+Block(dataBlocks)
	return v.extend(s, func() error {
		if fill != nil {
			if err := fill(s.Self + 1); err != nil {
				return err
			}
		}
		if len(records) == 0 {
			return nil
		}
		metadata, at := v.g.encodeMetadata(records), v.g.offset(s.InodesAt)
		split := s.commitOffset() - at
		if err := writeDurably(v.dev, metadata[:split], at); err != nil {
			return err
		}
		return writeDurably(v.dev, metadata[split:], at+split)
	})
}

// extend adds a superblock to the chain, and has body write what it reserves.
func (v *Volume) extend(s superblock, body func() error) error {
	err := writeDurably(v.dev, s.encode(), v.g.offset(s.Self))
	if err == nil && body != nil {
		err = body()
	}
	c := v.loadedChain()
	if err == nil {
		c.links = append(c.links, link{superblock: s})
		c.settle(v.dev, len(c.links)-2)
	} else if now, readErr := readChain(v.dev, v.start, false); readErr == nil {
		*c = *now // Only the medium knows how much arrived.
	}
	v.forgetFiles()
	return err
}

func writeDurably(dev disk.Device, data []byte, offset int64) error {
	if _, err := dev.WriteAt(data, offset); err != nil {
		return err
	}
	return dev.Sync()
}

// Remove deletes files in one transaction. If a name is not on the volume,
// nothing is written.
func (v *Volume) Remove(names []string, now time.Time) error {
	if err := v.Writable(); err != nil || len(names) == 0 {
		return err
	}
	records := make([]record, len(names))
	for i, name := range names {
		if _, err := v.lookup(name); err != nil {
			return err
		}
		records[i] = tombstone(name)
	}
	return v.transact(KindRemove, records, 0, now, nil)
}

// Rename gives a file a new name, in place of any file that has it. The data
// is not copied.
func (v *Volume) Rename(from, to string, now time.Time) error {
	if err := errors.Join(v.Writable(), checkName(to)); err != nil {
		return err
	}
	old, err := v.lookup(from)
	if err != nil || from == to {
		return err
	}
	renamed := old
	old.block, renamed.name = deleted, to
	return v.transact(KindRename, []record{old, renamed}, 0, now, nil)
}
