package worm

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/s5progs/s5progs/pkg/disk"
)

// The original's defaults.
const (
	DefaultBlockSize = 1024
	DefaultBlocks    = 1_600_000
)

const (
	minBlocks = 3
	maxBlocks = math.MaxInt32 - 1 // So that nextffree fits when the volume is full.
)

// A Label is what Format sets and Relabel can change.
type Label struct {
	// ID must end in a or b, for the side of the platter. It and Comment
	// have at most 127 bytes.
	ID, Comment string
	// Blocks is the capacity. For Format, zero means all of a device, or
	// DefaultBlocks for an image file; for Relabel it means no change.
	Blocks int64
}

// FormatOptions describe a new volume.
type FormatOptions struct {
	Label
	// BlockSize is a multiple of 32 from 512 to 65504, or zero for the default.
	BlockSize int
	Time      time.Time
	// Erase allows a medium that is not blank. An image file is emptied; on
	// a device, the new volume's blocks and any old one's are zeroed.
	Erase bool
	// DryRun makes every check and writes nothing.
	DryRun bool
	// Progress, if set, is told how much of the medium is checked or erased.
	Progress func(done, total int64)
}

func checkID(id string) error {
	if !strings.HasSuffix(id, "a") && !strings.HasSuffix(id, "b") {
		return limitError{fmt.Errorf("the volume id %q must end in a or b, for the side of the platter, as in %q", id, id+"a")}
	}
	return nil
}

func (l Label) check(dev disk.Device, g geometry) error {
	for _, text := range []string{l.ID, l.Comment} {
		if len(text) >= labelSize || strings.Contains(text, "\x00") {
			return fmt.Errorf("%q is %w: an id or comment has at most %d bytes, and no NUL", text, ErrLimit, labelSize-1)
		}
	}
	switch {
	case l.Blocks == 0:
	case l.Blocks < minBlocks || l.Blocks > maxBlocks:
		return fmt.Errorf("a size of %d blocks is %w: give from %d to %d", l.Blocks, ErrLimit, minBlocks, maxBlocks)
	case !canGrow(dev) && g.bytes(l.Blocks) > dev.Size():
		return fmt.Errorf("%d blocks would run %w, which has room for %d", l.Blocks, disk.ErrOutOfRange, dev.Size()/int64(g))
	}
	return nil
}

// Format makes an empty volume. An image file is left two blocks long, and
// grows with each transaction. Unless opts.Erase is set, a medium that holds
// anything is refused with ErrNotBlank.
func Format(dev disk.Device, opts FormatOptions) (Info, error) {
	g := geometry(cmp.Or(opts.BlockSize, DefaultBlockSize))
	if !validBlockSize(int(g)) {
		return Info{}, fmt.Errorf("a block size of %d is %w: give a multiple of %d from %d to %d", g, ErrLimit, inodeSize, minBlockSize, maxBlockSize)
	}
	if opts.Blocks == 0 {
		opts.Blocks = DefaultBlocks
		if !canGrow(dev) {
			opts.Blocks = max(minBlocks, min(dev.Size()/int64(g), maxBlocks))
		}
	}
	if err := cmp.Or(checkID(opts.ID), opts.check(dev, g)); err != nil {
		return Info{}, err
	}
	s := superblock{
		Magic: [4]byte([]byte(superMagic)), BlockSize: uint16(g), Version: versionChain,
		Blocks: int32(opts.Blocks), Free: int32(opts.Blocks - 2), Self: 1, Next: 2, NextData: 3,
		ID: newLabel(opts.ID), Comment: newLabel(opts.Comment), Time: superTime(opts.Time), Ext: newExtension(KindFormat),
	}
	if err := makeBlank(dev, g.bytes(opts.Blocks), opts); err != nil || opts.DryRun {
		return s.info(), err
	}
	return s.info(), writeDurably(dev, s.encode(), g.offset(s.Self))
}

func makeBlank(dev disk.Device, length int64, opts FormatOptions) error {
	if canGrow(dev) {
		length = dev.Size()
	}
	if !opts.Erase {
		if offset, found := firstWritten(dev, disk.Extent{Length: length}, opts.Progress); found {
			return fmt.Errorf("%w at byte %d", ErrNotBlank, offset)
		}
	}
	switch {
	case opts.DryRun || length == 0:
		return nil
	case canGrow(dev):
		if err := dev.(disk.Resizer).Truncate(0); err != nil {
			return err
		}
		return dev.Sync()
	case opts.Erase:
		return erase(dev, length, opts.Progress)
	}
	return nil
}

// erase zeroes the head first, so that an old volume is never half there.
func erase(dev disk.Device, length int64, progress func(done, total int64)) error {
	if Detect(dev) {
		if old, err := Open(dev, Options{Salvage: true}); err == nil {
			length = min(dev.Size(), max(length, old.g.offset(old.governing().Next)))
		}
	}
	const step = 16 << 20
	for at, next := int64(0), int64(128<<10); at < length; at, next = next, next+step {
		if err := disk.Zero(dev, at, min(next, length)-at); err != nil {
			return err
		}
		if at == 0 {
			if err := dev.Sync(); err != nil {
				return err
			}
		}
		if progress != nil {
			progress(at, length)
		}
	}
	return dev.Sync()
}

// Relabel changes the volume's id, comment and capacity. The files stay.
func (v *Volume) Relabel(l Label, now time.Time) error {
	if err := cmp.Or(v.Writable(), l.check(v.dev, v.g)); err != nil {
		return err
	}
	old := *v.governing()
	if l.ID != old.ID.String() {
		if err := checkID(l.ID); err != nil {
			return err
		}
	}
	extra := int64(0)
	if l.Blocks != 0 {
		// The original counts one block fewer after a change of size.
		extra = l.Blocks - int64(old.NextData) - int64(old.Free)
		if l.Blocks-int64(old.NextData) <= 1 {
			return fmt.Errorf("%w: it cannot shrink below %d blocks", ErrFull, int64(old.NextData)+2)
		}
		added := disk.Extent{Offset: v.g.bytes(int64(old.Blocks)), Length: v.g.bytes(l.Blocks - int64(old.Blocks))}
		if offset, found := firstWritten(v.dev, added, nil); found {
			return fmt.Errorf("block %d, which the volume would gain, is %w", offset/int64(v.g), ErrNotBlank)
		}
	}
	if v.loadedChain().last().incomplete && extra > 0 {
		extra = 0 // The repair comes first, and must fit the old size.
	}
	if err := v.prepare(1, extra, now); err != nil {
		return err
	}
	s := v.governing().successor(KindLabel, 0, now)
	s.ID, s.Comment, s.NameBytes, s.InodesAt = newLabel(l.ID), newLabel(l.Comment), 0, 0
	if l.Blocks != 0 {
		s.Blocks, s.Free = int32(l.Blocks), int32(l.Blocks)-int32(s.NextData)
	}
	return v.extend(s, nil)
}
