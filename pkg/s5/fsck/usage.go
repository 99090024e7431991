package fsck

import (
	"sync/atomic"

	"github.com/s5progs/s5progs/internal/parallel"
	"github.com/s5progs/s5progs/pkg/disk"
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

// takeUsage walks every inode as planned. Two goroutines share the work if no
// block is claimed twice; otherwise what is seen depends on the order.
func (c *checker) takeUsage() *usage {
	const batch = 1024
	var next atomic.Int32
	walks := [2]*usageWalk{c.newUsageWalk(), c.newUsageWalk()}
	parallel.For(len(walks), func(i int) {
		for w := walks[i]; !w.anyShared && c.ctx.Err() == nil; {
			first := int(next.Add(batch)) - batch
			if first >= len(c.inodes) || i == 0 && !c.progress(int64(first), int64(c.lastIno)) {
				return
			}
			for ino := first; ino < min(first+batch, len(c.inodes)); ino++ {
				w.walk(s5.Ino(ino))
			}
		}
	})
	u, other := walks[0].usage, walks[1].usage
	if both, _ := u.held.Common(other.held); both == 0 && !u.anyShared && !other.anyShared {
		u.held.AddAll(other.held)
		u.suspects.AddAll(other.suspects)
		u.outside = u.outside || other.outside
		return u
	}
	w := c.newUsageWalk()
	for ino := range c.allInodes() {
		w.walk(ino)
	}
	return w.usage
}

func (c *checker) newUsageWalk() *usageWalk {
	w := &usageWalk{checker: c, usage: &usage{held: c.newBlockSet(), shared: c.newBlockSet(), suspects: c.newInoSet()}}
	for level := range w.blocks {
		w.blocks[level] = make([]byte, c.format.BlockSize())
	}
	return w
}

func (w *usageWalk) walk(ino s5.Ino) {
	n := &w.inodes[ino]
	w.ino, w.end, w.above = ino, w.endOf(ino, n), trail{}
	for slot, b := range w.format.Addresses(n) {
		if b != 0 {
			w.take(w.format.AddrRef(slot, b))
		}
	}
}

// A usageWalk meets every block in use, and so does without callbacks.
type usageWalk struct {
	*checker
	*usage
	entered [3][2]blockSet
	blocks  [3][]byte

	ino   s5.Ino
	end   int64
	above trail
}

func (w *usageWalk) take(ref s5.BlockRef) {
	outside := !w.geometry.IsData(ref.Block)
	if outside && w.marksUnusable(w.ino, ref) {
		return
	}
	if outside || w.above.loops(ref) {
		w.suspects.Add(w.ino)
		w.outside = w.outside || outside
		return
	}
	if ref.Index >= w.end || ref.Block >= w.medium {
		w.suspects.Add(w.ino)
	}
	if !w.held.Add(ref.Block) {
		w.shared.Add(ref.Block)
		w.anyShared = true
	}
	if ref.Level > 0 && w.mayEnter(ref) {
		w.enter(ref)
	}
}

// mayEnter allows a block twice for each level, which is enough to see what is
// shared and keeps the work in proportion to the volume however blocks loop.
func (w *usageWalk) mayEnter(ref s5.BlockRef) bool {
	for visit := range w.entered[ref.Level-1] {
		set := &w.entered[ref.Level-1][visit]
		if *set == nil {
			*set = w.newBlockSet()
		}
		if set.Add(ref.Block) {
			return true
		}
	}
	return false
}

func (w *usageWalk) enter(ref s5.BlockRef) {
	order, level, block := w.format.Order(), ref.Level-1, w.blocks[ref.Level-1]
	w.above[ref.Level] = ref.Block
	w.plan.read(block, ref.Block)
	for index, span := ref.Index, w.format.Span(level); len(block) > 0; index, block = index+span, block[4:] {
		if b := s5.Block(order.Uint32(block)); b != 0 {
			w.take(s5.BlockRef{Block: b, Level: level, Index: index})
		} else if index >= w.end && disk.IsZero(block) {
			break
		}
	}
}

// A trail holds the block being walked at each level of one file.
type trail [4]s5.Block

func (t *trail) loops(ref s5.BlockRef) bool {
	return ref.Level < 1 && t[1] == ref.Block || ref.Level < 2 && t[2] == ref.Block || ref.Level < 3 && t[3] == ref.Block
}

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
	return !c.before.outside && c.list.fault == "" && !c.volume.Truncated() && c.retyped.Count() == 0 &&
		c.before.held.Count()+c.list.blocks.Count() == int(c.geometry.Blocks-c.geometry.FirstData)
}
