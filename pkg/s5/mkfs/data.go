package mkfs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sort"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
)

const (
	// A chunk is what one worker gathers and then writes at once.
	chunkSize = 512 << 10
	// Writes to one file take turns in the host's kernel, so few workers suffice.
	maxWorkers = 4
)

// writeData writes chunks of the allocated blocks until none is left.
func (p *writing) writeData(ctx context.Context) error {
	perChunk := min(p.used, int64(chunkSize/p.Format().BlockSize()))
	c := chunk{Plan: p.Plan, buffer: make([]byte, p.bytes(perChunk)+1)}
	for ctx.Err() == nil {
		c.from = p.next.Add(perChunk) - perChunk
		if c.to = min(c.from+perChunk, p.used); c.from >= c.to {
			break
		}
		if err := c.gather(); err != nil {
			return err
		}
		if err := c.write(p.dev); err != nil {
			return err
		}
		p.advance(c.to - c.from)
	}
	return nil
}

func (p *Plan) bytes(blocks int64) int64 { return blocks * int64(p.Format().BlockSize()) }

// A chunk is the blocks at some positions in the order of allocation.
type chunk struct {
	*Plan
	from, to int64
	buffer   []byte // With a byte to spare, for finding that a file has grown.
	sorted   []byte
}

func (c *chunk) gather() error {
	i := sort.Search(len(c.allocated), func(i int) bool { return c.allocated[i].start > c.from }) - 1
	for at := c.from; at < c.to; {
		f, room := c.allocated[i], c.buffer[c.bytes(at-c.from):]
		switch rank := at - f.start; {
		case rank < f.data:
			r := f.runAt(rank)
			count := min(r.count, c.to-at)
			if err := f.read(room[:c.bytes(count)+1], c.bytes(r.index)); err != nil {
				return fmt.Errorf("reading the contents of %s: %w", f.path(), err)
			}
			at += count
		case rank < f.blocks():
			c.encodeIndirect(room, f, f.indirects[rank-f.data])
			at++
		default:
			i++
		}
	}
	return nil
}

var errChanged = errors.New("its size has changed")

// read fills all but the last byte of blocks from off, with zeros past the end.
func (f *placed) read(blocks []byte, off int64) error {
	want, left := len(blocks)-1, f.size-off
	ask := want
	if left <= int64(want) {
		want, ask = int(left), int(left)+1
	}
	n, err := f.content.ReadAt(blocks[:ask], off)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if n != want {
		return errChanged
	}
	clear(blocks[n:])
	return nil
}

func (c *chunk) encodeIndirect(block []byte, f *placed, in indirect) {
	format := c.Format()
	start, span := in.end-format.Span(in.level), format.Span(in.level-1)
	for i := range format.PerIndirect() {
		format.SetIndirect(block, i, c.address(f, start+int64(i+1)*span, in.level-1))
	}
}

func (c *chunk) write(dev disk.Device) error {
	if c.order != nil {
		return c.writeInterleaved(dev)
	}
	_, err := dev.WriteAt(c.buffer[:c.bytes(c.to-c.from)], c.Format().Offset(c.block(c.from)))
	return err
}

// writeInterleaved puts the blocks in disk order, to write neighbours together.
func (c *chunk) writeInterleaved(dev disk.Device) error {
	blocks := slices.Sorted(slices.Values(c.order[c.from:c.to]))
	if c.sorted == nil {
		c.sorted = make([]byte, len(c.buffer))
	}
	for i, b := range c.order[c.from:c.to] {
		at, _ := slices.BinarySearch(blocks, b)
		copy(c.sorted[c.bytes(int64(at)):][:c.bytes(1)], c.buffer[c.bytes(int64(i)):])
	}
	for from, to := 0, 1; from < len(blocks); to++ {
		if to < len(blocks) && blocks[to] == blocks[from]+s5.Block(to-from) {
			continue
		}
		if _, err := dev.WriteAt(c.sorted[c.bytes(int64(from)):c.bytes(int64(to))], c.Format().Offset(blocks[from])); err != nil {
			return err
		}
		from = to
	}
	return nil
}
