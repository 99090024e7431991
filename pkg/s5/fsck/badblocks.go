package fsck

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/internal/freelist"
)

// findBadBlocks adds the listed blocks, and those that a scan finds, to the
// ones that the check has stumbled on.
func (c *checker) findBadBlocks() {
	if c.list.unreadable != 0 {
		c.bad.Add(c.list.unreadable)
	}
	size, done := int64(c.format.BlockSize()), int64(0)
	for _, e := range slices.SortedFunc(slices.Values(c.opts.Bad), func(a, b disk.Extent) int { return cmp.Compare(a.Offset, b.Offset) }) {
		from, to := max(done, e.Offset/size), min(int64(c.medium), (min(e.End(), c.volume.Size())+size-1)/size)
		if first := int64(c.geometry.FirstData); from < min(to, first) {
			c.noteBadInodes(s5.Block(from), s5.Block(min(to, first)))
		}
		for b := max(from, int64(c.geometry.FirstData)); b < to; b++ {
			c.bad.Add(s5.Block(b))
		}
		done = max(done, to)
	}
	if c.opts.Scan {
		c.eachRun(func(s5.Block) bool { return true }, func(s5.Block, []byte) {})
	}
}

// noteBadInodes remarks on listed blocks that cannot be moved. On a rescued
// image they read well, so they are no lasting problem.
func (c *checker) noteBadInodes(from, to s5.Block) {
	note := fmt.Sprintf("listed blocks %d..%d lie before the data area and cannot be moved", from, to-1)
	first, last := c.format.Inodes(s5.Geometry{FirstData: from}), c.format.Inodes(s5.Geometry{FirstData: to})
	if first < last {
		note += fmt.Sprintf("; they hold inodes %d..%d", first+1, last)
	}
	c.notes = append(c.notes, note)
	for ino := first; ino < last; ino++ {
		if c.inodes[ino+1].Mode != 0 && c.pathOf(file(ino+1)) != "" {
			c.changed(Damaged, BlockBad, file(ino+1), subject{})
		}
	}
}

// eachRun reads the chosen data blocks from the device in long runs, visits
// each, and notes the bad ones.
func (c *checker) eachRun(chosen func(s5.Block) bool, visit func(b s5.Block, data []byte)) {
	size := c.format.BlockSize()
	buf := make([]byte, 1<<20)
	for b := c.geometry.FirstData; b < c.medium; b++ {
		first := b
		for b < c.medium && chosen(b) && int(b-first+1)*size <= len(buf) {
			b++
		}
		if b == first {
			continue
		}
		for _, e := range disk.Salvage(c.volume.Device(), buf[:int(b-first)*size], c.format.Offset(first)) {
			for bad := s5.Block(e.Offset / int64(size)); c.format.Offset(bad) < e.End(); bad++ {
				c.bad.Add(bad)
			}
		}
		for i := range b - first {
			visit(first+i, buf[int(i)*size:][:size])
		}
		if b--; !c.progress(int64(b), int64(c.medium)) {
			return
		}
	}
}

// marksUnusable reports whether an address is inode 1's record of a block that
// no other file could hold: one of the i-list, or one that overhangs the medium.
func (c *checker) marksUnusable(ino s5.Ino, ref s5.BlockRef) bool {
	return ino == s5.BadBlockIno && (freelist.IsBadIList(c.format, c.geometry, ref) || ref.Level == 0 && c.overhangs(ref.Block))
}

func (c *checker) overhangs(b s5.Block) bool {
	return c.medium <= b && b < c.geometry.Blocks && !c.volume.Truncated()
}

// retireBadBlocks gives inode 1 the bad blocks that no file holds any longer.
func (c *checker) retireBadBlocks() {
	if c.bad.Count() == 0 || c.opaque.Has(s5.BadBlockIno) {
		return
	}
	held, n := c.takeUsage().held, &c.inodes[s5.BadBlockIno]
	var unused *finding
	var index int64
	for b := range c.bad.All() {
		if held.Has(b) || c.anyOpaque && !c.before.held.Has(b) && !c.list.blocks.Has(b) {
			continue
		}
		if !c.before.held.Has(b) {
			if unused == nil {
				unused = c.found(FreeBlockBad, wholeVolume, b)
			} else {
				unused.Count++
			}
			if !unused.agreed() {
				continue
			}
		}
		if n.Mode == 0 {
			*n = s5.Inode{Mode: s5.TypeRegular}
		}
		for c.addressAt(n, index) != 0 && (index+1)*int64(c.format.BlockSize()) < c.format.MaxFileSize() {
			index++
		}
		if !c.fillHole(n, index, b) {
			if unused == nil {
				unused = c.foundAnd(true, FreeBlockBad, wholeVolume, b)
			}
			c.block(unused)
			return
		}
		index++
		n.Size = max(n.Size, uint32(index*int64(c.format.BlockSize())))
	}
}
