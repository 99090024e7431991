// Package freelist lays out and writes the chain of free blocks, and knows which
// inodes are never free.
package freelist

import (
	"fmt"
	"iter"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
)

// MaxCylinder is the longest cylinder, in sectors, that the original accepts.
const MaxCylinder = 1499

// CheckInterleave says why a dialect's own checker could not work with an
// interleave in the superblock.
func CheckInterleave(f s5.Format, gap, cylinder int) error {
	const longest = 255
	if f.Traits().StrictInterleave && (gap < 1 || cylinder < 1 || cylinder > longest || cylinder%gap != 0) {
		return fmt.Errorf("the %s dialect needs a cylinder in 1..%d that is a multiple of the gap; the cylinder is %d and the gap %d", f.Dialect(), longest, cylinder, gap)
	}
	return nil
}

// Order yields every data block in the order in which the original mkfs frees
// them, which is the reverse of the order of their allocation. The gap and the
// cylinder are in sectors; if they are not valid, there is no interleave.
func Order(f s5.Format, g s5.Geometry, gap, cylinder int) iter.Seq[s5.Block] {
	pattern := interleave(f.BlockSize()/disk.Sector, gap, cylinder)
	return func(yield func(s5.Block) bool) {
		n := s5.Block(len(pattern))
		for top := (g.Blocks + n - 1) / n * n; top > g.FirstData; top -= n {
			for _, p := range pattern {
				if b := top - 1 - p; g.IsData(b) && !yield(b) {
					return
				}
			}
		}
	}
}

// interleave returns a permutation of a cylinder's blocks.
func interleave(sectorsPerBlock, gap, cylinder int) []s5.Block {
	n := cylinder / sectorsPerBlock
	if gap < 1 || gap > cylinder || cylinder > MaxCylinder || n == 0 {
		return []s5.Block{0}
	}
	step := (gap + sectorsPerBlock - 1) / sectorsPerBlock
	pattern, taken := make([]s5.Block, n), make([]bool, n)
	for i, at := 0, 0; i < n; i, at = i+1, (at+step)%n {
		for taken[at] {
			at = (at + 1) % n
		}
		pattern[i], taken[at] = s5.Block(at), true
	}
	return pattern
}

// A Builder makes a free list from nothing, a block at a time.
type Builder struct {
	format s5.Format
	dev    disk.Device
	size   int64
	sector [disk.Sector]byte
	// Head is the piece for the superblock, and Total the blocks in the list.
	Head  s5.Chain
	Total uint32
}

// NewBuilder returns a builder of an empty list that writes to dev.
func NewBuilder(dev disk.Device, f s5.Format) *Builder {
	b := &Builder{format: f, dev: dev, size: dev.Size()}
	if !f.Traits().EmptyLastChain {
		b.Head.Count = 1 // The link of 0 that ends the list.
	}
	return b
}

// Free adds a block, overwriting its first sector if it becomes a link.
func (b *Builder) Free(block s5.Block) error {
	if b.Head.Count == 0 || int(b.Head.Count) == b.format.ChainLength() {
		block = b.linkFor(block)
		b.format.EncodeChain(b.sector[:], &b.Head)
		if _, err := b.dev.WriteAt(b.sector[:], b.format.Offset(block)); err != nil {
			return err
		}
		b.Head.Count = 0
	}
	b.Head.Blocks[b.Head.Count] = block
	b.Head.Count++
	b.Total++
	return nil
}

// linkFor returns the block to keep the full head in. One that overhangs the
// medium can keep nothing, so it changes places with a block in the head.
func (b *Builder) linkFor(block s5.Block) s5.Block {
	exists := func(block s5.Block) bool { return b.format.Offset(block) < b.size }
	if listed := b.Head.Blocks[1:max(1, b.Head.Count)]; !exists(block) {
		if i := slices.IndexFunc(listed, exists); i >= 0 {
			block, listed[i] = listed[i], block
		}
	}
	return block
}
