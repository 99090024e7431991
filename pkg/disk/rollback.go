package disk

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
)

// ErrChanged is Rollback's refusal of a target that is not as the recorded
// run left it.
var ErrChanged = errors.New("changed since the undo file was written")

// Rollback restores dev to what it held when log was given to NewUndo, and
// returns the number of sectors that it rewrote. The recorded run, or an
// earlier Rollback, may have been interrupted at any point. Nothing is written
// unless the log is sound and dev shows no change but the recorded ones.
func Rollback(dev, log Device) (sectors int64, err error) {
	header, err := readUndoHeader(log)
	if err != nil {
		return 0, err
	}
	r := rollback{dev: dev, log: log, undoHeader: header, saved: map[int64]savedSector{}, smallest: header.size, largest: header.size, last: header.size}
	if err := readRecords(log, log.Size(), r.index); err != nil {
		return 0, err
	}
	r.offsets = slices.Sorted(maps.Keys(r.saved))
	if err := r.verify(); err != nil {
		return 0, err
	}
	return r.restore()
}

type rollback struct {
	undoHeader
	dev, log                Device
	smallest, largest, last int64 // Of the sizes that the run gave the target.
	saved                   map[int64]savedSector
	offsets                 []int64 // The keys of saved, ascending.
	current                 []byte
}

type savedSector struct {
	oldAt    int64 // Where the log has the first contents; 0 for zeros.
	lost     bool  // The first contents were unreadable.
	intact   bool  // The sector holds its first contents.
	expected bool  // The sector holds something that the run knew of.
}

func (r *rollback) index(rec undoRecord, oldAt int64) {
	if rec.kind == recordGrow || rec.kind == recordShrink {
		r.smallest, r.largest, r.last = min(r.smallest, rec.offset), max(r.largest, rec.offset), rec.offset
	}
	r.current = slices.Grow(r.current[:0], rec.sectors()*Sector)[:rec.sectors()*Sector]
	Salvage(r.dev, r.current, rec.offset)
	for i := range rec.sectors() {
		off, now := rec.offset+int64(i)*Sector, r.current[i*Sector:][:Sector]
		s, seen := r.saved[off]
		if !seen {
			s = savedSector{lost: rec.kind == recordUnreadable, intact: IsZero(now)}
			if rec.kind == recordData {
				s.oldAt, s.intact = oldAt+int64(i)*Sector, slices.Equal(now, rec.old[i*Sector:][:Sector])
			}
		}
		s.expected = s.expected || s.intact || s.lost || checksum(now) == le.Uint32(rec.newSums[i*checksumSize:])
		r.saved[off] = s
	}
}

func (r *rollback) readOld(p []byte, off int64) error {
	if at := r.saved[off].oldAt; at != 0 {
		return ReadFull(r.log, p, at)
	}
	clear(p)
	return nil
}

func (r *rollback) verify() error {
	if size := r.dev.Size(); size < r.smallest || size > r.largest {
		return fmt.Errorf("%w: it has %d bytes, not %d", ErrChanged, size, r.last)
	}
	for _, off := range r.offsets {
		if !r.saved[off].expected {
			return fmt.Errorf("%w: sector %d differs", ErrChanged, off/Sector)
		}
	}
	var sum guardSum
	if err := r.preview(0, r.guarded, sum.add, sum.addZeros); err != nil {
		return err
	}
	// What the run added is about to be cut off, so it must hold nothing else.
	blank := true
	if err := r.preview(r.size, r.dev.Size(), func(p []byte) { blank = blank && IsZero(p) }, func(int64) {}); err != nil {
		return err
	}
	if sum != r.guardSum || !blank {
		return fmt.Errorf("%w: it differs in sectors that the undo file does not hold", ErrChanged)
	}
	return nil
}

// preview passes on the bytes in [from, to) as they will be once restored: the
// length of a hole to skip, and all else to visit.
func (r *rollback) preview(from, to int64, visit func([]byte), skip func(int64)) error {
	buf := make([]byte, transferSize)
	for start := from - from%Sector; max(from, start) < to; start += transferSize {
		i, _ := slices.BinarySearch(r.offsets, start)
		data := min(NextData(r.dev, start), to)
		if i < len(r.offsets) {
			data = min(data, r.offsets[i])
		}
		if data -= data % Sector; data > start {
			skip(data - max(from, start))
			start = data
		}
		length := min(transferSize, to-start)
		Salvage(r.dev, buf[:length], start)
		for ; i < len(r.offsets) && r.offsets[i] < start+length; i++ {
			if err := r.readOld(buf[r.offsets[i]-start:][:Sector], r.offsets[i]); err != nil {
				return err
			}
		}
		visit(buf[max(0, from-start):length])
	}
	return nil
}

func (r *rollback) restore() (sectors int64, err error) {
	stale := slices.DeleteFunc(r.offsets, func(off int64) bool {
		return off >= r.size || r.saved[off].intact || r.saved[off].lost
	})
	if r.dev.Size() < r.size {
		if err := cmp.Or(resize(r.dev, r.size), r.dev.Sync()); err != nil {
			return 0, err
		}
	}
	buf := make([]byte, transferSize)
	for rest := stale; len(rest) > 0; {
		start, n := rest[0], 0
		for ; n < len(buf) && len(rest) > 0 && rest[0] == start+int64(n); n, rest = n+Sector, rest[1:] {
			if err := r.readOld(buf[n:][:Sector], rest[0]); err != nil {
				return 0, err
			}
		}
		if _, err := r.dev.WriteAt(buf[:min(int64(n), r.dev.Size()-start)], start); err != nil {
			return 0, err
		}
	}
	if r.dev.Size() != r.size {
		// Cutting a sector short before it is restored would disguise it.
		if err := r.dev.Sync(); err != nil {
			return 0, err
		}
		if err := resize(r.dev, r.size); err != nil {
			return 0, err
		}
	}
	return int64(len(stale)), r.dev.Sync()
}
