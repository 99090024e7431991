package altblk

import (
	"fmt"
	"io"
	"sort"

	"github.com/s5progs/s5progs/pkg/disk"
)

// Open returns the logical partition, with reads and writes redirected as the
// A/UX driver does it. Unlike the driver, it refuses a write that a damaged map
// would send onto itself. It does not see later changes to the map.
func Open(part disk.Device, l Layout) (disk.Device, error) {
	logical := disk.Section(part, 0, min(l.Logical, l.Physical).offset())
	slots, err := readSlots(part, l, l.cursor())
	switch {
	case err != nil && l.cursor() <= l.ownSlots():
		return logical, nil // No spare has been taken.
	case err != nil:
		return nil, err
	}
	remaps := (&Map{part, l, slots}).inForce()
	if len(remaps) == 0 {
		return logical, nil
	}
	return &device{logical, part, remaps, l.start() + Block(l.ownSlots())}, nil
}

type device struct {
	disk.Device
	part       disk.Device
	remaps     []Remap
	firstSpare Block
}

// from returns the remaps of the blocks at and after a byte offset.
func (d *device) from(off int64) []Remap {
	return d.remaps[sort.Search(len(d.remaps), func(i int) bool { return (d.remaps[i].Block + 1).offset() > off }):]
}

// transfer calls move for each piece of p that is in one run on the medium.
func (d *device) transfer(p []byte, off int64, move func([]byte, int64) (int, error)) (done int, err error) {
	for ahead := d.from(off); done < len(p) && err == nil; {
		at, length := off+int64(done), int64(len(p)-done)
		if len(ahead) > 0 {
			if within := at - ahead[0].Block.offset(); within < 0 {
				length = min(length, -within)
			} else {
				at, length = ahead[0].Spare.offset()+within, min(length, disk.Sector-within)
				ahead = ahead[1:]
			}
		}
		var n int
		n, err = move(p[done:][:length], at)
		done += n
	}
	return done, err
}

func (d *device) ReadAt(p []byte, off int64) (int, error) {
	if off < 0 || off >= d.Size() {
		return d.Device.ReadAt(p, off)
	}
	n, err := d.transfer(p[:min(int64(len(p)), d.Size()-off)], off, d.part.ReadAt)
	if err == nil && n < len(p) {
		err = io.EOF
	}
	return n, err
}

func (d *device) WriteAt(p []byte, off int64) (int, error) {
	if off < 0 || int64(len(p)) > d.Size()-off {
		return 0, fmt.Errorf("writing %d bytes at byte %d: %w", len(p), off, disk.ErrOutOfRange)
	}
	for _, r := range d.from(off) {
		if r.Block.offset() >= off+int64(len(p)) {
			break
		}
		if r.Spare < d.firstSpare {
			return 0, selfRemapError(r.Block)
		}
	}
	return d.transfer(p, off, d.part.WriteAt)
}

func selfRemapError(b Block) error {
	return fmt.Errorf("the alternate block map is damaged: it sends block %d onto itself", b)
}
