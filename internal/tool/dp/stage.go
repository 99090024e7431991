package dp

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
)

// A stage is a Device that shows changes without making them. Its commit
// repeats them on the real device, with the syncs that ordered them.
type stage struct {
	base    disk.Device
	size    int64
	fixed   bool
	sectors map[int64][]byte
	changes []change
}

// A change is a write, or with no data growth to off bytes.
type change struct {
	off    int64
	data   []byte
	synced bool
}

// newStage stages changes to base, which cannot grow if fixed is set.
func newStage(base disk.Device, fixed bool) *stage {
	return &stage{base: base, size: base.Size(), fixed: fixed, sectors: map[int64][]byte{}}
}

func (s *stage) Size() int64     { return s.size }
func (s *stage) SectorSize() int { return s.base.SectorSize() }
func (s *stage) changed() bool   { return len(s.changes) > 0 }

func (s *stage) Sync() error {
	if s.changed() {
		s.changes[len(s.changes)-1].synced = true
	}
	return nil
}

func (s *stage) Truncate(size int64) error {
	if size < s.size || s.fixed {
		return fmt.Errorf("%d bytes wanted, but the size is fixed at %d: %w", size, s.size, disk.ErrOutOfRange)
	}
	s.size, s.changes = size, append(s.changes, change{off: size})
	return nil
}

func (s *stage) ReadAt(p []byte, off int64) (n int, err error) {
	if left := max(0, s.size-off); left < int64(len(p)) {
		p, err = p[:left], io.EOF
	}
	for n < len(p) {
		at := off + int64(n)
		if staged := s.sectors[at/disk.Sector]; staged != nil {
			n += copy(p[n:], staged[at%disk.Sector:])
			continue
		}
		run := disk.Sector - int(at%disk.Sector)
		for n+run < len(p) && s.sectors[(at+int64(run))/disk.Sector] == nil {
			run += disk.Sector
		}
		piece := p[n:min(len(p), n+run)]
		got, baseErr := s.base.ReadAt(piece, at)
		if baseErr != nil && !errors.Is(baseErr, io.EOF) {
			return n + got, baseErr
		}
		clear(piece[got:])
		n += len(piece)
	}
	return n, err
}

func (s *stage) WriteAt(p []byte, off int64) (int, error) {
	if err := disk.Grow(s, off+int64(len(p))); err != nil {
		return 0, err
	}
	for n := 0; n < len(p); {
		at := off + int64(n)
		sector := make([]byte, disk.Sector)
		disk.Salvage(s, sector, at-at%disk.Sector)
		n += copy(sector[at%disk.Sector:], p[n:])
		s.sectors[at/disk.Sector] = sector
	}
	if len(p) > 0 {
		s.changes = append(s.changes, change{off: off, data: slices.Clone(p)})
	}
	return len(p), nil
}

// commit makes the changes and empties the stage. If one fails, it takes back
// those before it, in reverse and so as safely as they were made.
func (s *stage) commit() error {
	var inverse []change
	for _, c := range s.changes {
		old := change{c.off, make([]byte, len(c.data)), true}
		disk.Salvage(s.base, old.data, c.off)
		if err := c.apply(s.base); err != nil {
			for _, c := range slices.Backward(inverse) {
				if c.apply(s.base) != nil {
					return fmt.Errorf("%w; only part of the change is written, so run 'check'", err)
				}
			}
			return err
		}
		if c.data != nil {
			inverse = append(inverse, old)
		}
	}
	*s = *newStage(s.base, s.fixed)
	return nil
}

func (c change) apply(dev disk.Device) (err error) {
	if c.data == nil {
		err = disk.Grow(dev, c.off)
	} else {
		_, err = dev.WriteAt(c.data, c.off)
	}
	if err == nil && c.synced {
		err = dev.Sync()
	}
	return err
}
