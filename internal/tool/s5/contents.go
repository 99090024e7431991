package s5

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
)

// contents reads a regular file, with zeros for what damage hides.
type contents struct {
	name string
	dev  disk.Device
	file *s5.File
	// size is less than the inode's where that cannot be believed.
	size, claimed int64
	lost          int64
	cause         error
}

func (r *reader) open(name string, info *s5.Info) *contents {
	c := &contents{name: name, dev: r.volume.Device(), file: r.volume.OpenInfo(info), size: info.Size(), claimed: info.Size()}
	if c.size > r.volume.Size() {
		c.doubtSize(r.volume.Size())
	}
	return c
}

// doubtSize tells a sparse file that is longer than its volume from a damaged
// inode, which is cut after its last data and kept to the volume's size.
func (c *contents) doubtSize(volumeSize int64) {
	var end, data int64
	for off := int64(0); off < c.claimed && data <= volumeSize; {
		run, err := c.file.Run(off, c.claimed)
		if errors.Is(err, io.EOF) {
			c.cause = s5.ErrDamaged
			break
		}
		if off, c.cause = off+run.Length, cmp.Or(c.cause, err); !isHole(run) {
			end, data = off, data+run.Length
		}
	}
	if c.cause != nil || data > volumeSize {
		c.size, c.cause = min(end, volumeSize), cmp.Or(c.cause, s5.ErrDamaged)
	}
}

// next returns where the bytes from off lie, up to limit of them. They are
// zeros if Offset is 0.
func (c *contents) next(off, limit int64) disk.Extent {
	run, err := c.file.Run(off, min(limit, c.size-off))
	if err != nil {
		run = disk.Extent{Length: cmp.Or(run.Length, limit)}
		c.lose(run.Length, err)
	}
	return run
}

func isHole(run disk.Extent) bool { return run.Offset == 0 }

// appendRuns appends all of the file's runs.
func (c *contents) appendRuns(runs []disk.Extent) []disk.Extent {
	for off := int64(0); off < c.size; off += runs[len(runs)-1].Length {
		runs = append(runs, c.next(off, c.size-off))
	}
	return runs
}

func (c *contents) readRun(p []byte, run disk.Extent) {
	if isHole(run) {
		clear(p)
	} else {
		c.lose(salvage(c.dev, p, run.Offset))
	}
}

func (c *contents) lose(length int64, cause error) {
	if length > 0 {
		c.lost, c.cause = c.lost+length, cmp.Or(c.cause, cause)
	}
}

// salvage fills p, and returns how much of it is zeros for want of the data.
func salvage(dev disk.Device, p []byte, off int64) (lost int64, cause error) {
	if cause = disk.ReadFull(dev, p, off); cause != nil {
		for _, unread := range disk.Salvage(dev, p, off) {
			lost += unread.Length
		}
	}
	return lost, cause
}

// fill reads the bytes from off, which must lie within the size.
func (c *contents) fill(p []byte, off int64) {
	for len(p) > 0 {
		run := c.next(off, int64(len(p)))
		c.readRun(p[:run.Length], run)
		p, off = p[run.Length:], off+run.Length
	}
}

// copyData writes all but the holes.
func (c *contents) copyData(w io.WriterAt, buf []byte) error {
	for off := int64(0); off < c.size; {
		run := c.next(off, int64(len(buf)))
		if !isHole(run) {
			c.readRun(buf[:run.Length], run)
			if _, err := w.WriteAt(buf[:run.Length], off); err != nil {
				return err
			}
		}
		off += run.Length
	}
	return nil
}

// reportLoss says, once, what was missing from the contents that have been read.
func (r *reader) reportLoss(c *contents) {
	switch {
	case c.cause == nil:
	case c.size < c.claimed:
		r.lose(c.name, fmt.Errorf("the size of %d bytes cannot be right, and is cut to %d (%w)", c.claimed, c.size, c.cause))
	default:
		r.lose(c.name, fmt.Errorf("%d of %d bytes are lost, and given as zeros (%w)", c.lost, c.size, c.cause))
	}
	c.cause = nil
}

// linkTarget returns a link's target, or reports why it has none.
func (r *reader) linkTarget(name string, info *s5.Info) (string, bool) {
	target, err := r.volume.OpenInfo(info).Target()
	if err == nil && target == "" {
		err = fmt.Errorf("%w: the symbolic link is empty", s5.ErrDamaged)
	}
	if err != nil {
		r.lose(name, err)
	}
	return target, err == nil
}

const copyBufferSize = 256 << 10
