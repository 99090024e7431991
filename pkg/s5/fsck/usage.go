package fsck

import (
	"slices"

	"github.com/s5progs/s5progs/pkg/s5"
)

// usage is who holds which blocks, in one state of the plan.
type usage struct {
	held      blockSet
	shared    blockSet // Held more than once, or through an indirect block that is.
	anyShared bool
	// suspects have an address that is out of range, loops or lies past
	// the size.
	suspects inoSet
	outside  bool // Some address is out of range.
}

// takeUsage walks every inode as planned. It enters a block at most twice for
// each level, which is enough to see what is shared and keeps the work in
// proportion to the volume however the blocks loop.
func (c *checker) takeUsage() *usage {
	u := &usage{held: c.newBlockSet(), shared: c.newBlockSet(), suspects: c.newInoSet()}
	var entered [3][2]blockSet
	enter := func(ref s5.BlockRef) bool {
		for visit := range entered[ref.Level-1] {
			set := &entered[ref.Level-1][visit]
			if *set == nil {
				*set = c.newBlockSet()
			}
			if set.Add(ref.Block) {
				return true
			}
		}
		return false
	}
	for ino, n := range c.allInodes() {
		if ino%4096 == 0 {
			c.progress(int64(ino), int64(c.lastIno))
		}
		var above trail
		end := c.endOf(ino, n)
		_ = c.planned.WalkBlocks(n, func(ref s5.BlockRef) bool {
			outside := !c.geometry.IsData(ref.Block)
			if outside || above.loops(ref) {
				u.suspects.Add(ino)
				u.outside = u.outside || outside
				return false
			}
			if ref.Index >= end || ref.Block >= c.medium {
				u.suspects.Add(ino)
			}
			if !u.held.Add(ref.Block) {
				u.shared.Add(ref.Block)
				u.anyShared = true
			}
			above[ref.Level] = ref.Block
			return ref.Level > 0 && enter(ref)
		})
	}
	return u
}

// A trail holds the block being walked at each level of one file.
type trail [4]s5.Block

func (t *trail) loops(ref s5.BlockRef) bool { return slices.Contains(t[ref.Level+1:], ref.Block) }

// endOf returns the index of the first block past a file's size. The size of a
// FIFO or of the bad-block file says nothing about its blocks.
func (c *checker) endOf(ino s5.Ino, n *s5.Inode) int64 {
	if ino == s5.BadBlockIno || n.Mode.Type() == s5.TypeFIFO {
		return 1 << 62
	}
	return c.blocksFor(n.Size)
}

// accountsAddUp reports whether files and the free list share out the data area
// exactly, which they would not if the geometry were wrong.
func (c *checker) accountsAddUp() bool {
	if c.volume.Variant() != "" {
		return true
	}
	return !c.before.outside && c.list.fault == "" && c.medium == c.geometry.Blocks && c.retyped.Count() == 0 &&
		c.before.held.Count()+c.list.blocks.Count() == int(c.geometry.Blocks-c.geometry.FirstData)
}
