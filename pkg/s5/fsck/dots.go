package fsck

import (
	"fmt"

	"github.com/s5progs/s5progs/pkg/s5"
)

// checkDots gives every directory its "." and "..", now that each has its
// final parent, and counts them as links.
func (c *checker) checkDots() {
	for dir := range c.allDirs() {
		if c.inodes[dir].Addr[0] < c.medium || !c.volume.Truncated() {
			c.checkDotsOf(dir)
		}
	}
}

func (c *checker) checkDotsOf(dir s5.Ino) {
	n, node := &c.inodes[dir], &c.nodes[dir]
	block := make([]byte, 2*s5.EntrySize)
	if first := c.blockAt(n, 0); first != 0 {
		copy(block[:min(len(block), int(n.Size)/s5.EntrySize*s5.EntrySize)], c.plan.view(first))
	}
	parent := node.parent
	if parent == 0 { // It remains an orphan, so any ".." will do that does not make it look like a root.
		if parent = node.dotdot; parent == dir && node.relinked {
			parent = s5.RootIno
		}
	}
	for i, want := range []s5.Entry{{Ino: dir, Name: "."}, {Ino: parent, Name: ".."}} {
		s := &slot{dir: dir, index: int64(i)}
		s.load(c.format.Order(), block[i*s5.EntrySize:])
		if want.Ino != 0 && (s.ino != want.Ino || string(s.name()) != want.Name || !s.padded()) && c.mendDot(s, want) {
			s.ino = want.Ino
		} else if !s.isDots() {
			continue
		}
		if s.ino != 0 && s.ino <= c.lastIno {
			c.count(s.ino)
		}
	}
}

func (c *checker) mendDot(s *slot, want s5.Entry) bool {
	code, was := Dot, "missing"
	if want.Name == ".." {
		code = DotDot
	}
	if s.ino != 0 && string(s.name()) == want.Name {
		was = fmt.Sprintf("inode %d", s.ino)
	}
	mend := func() bool {
		if s.ino != 0 && !c.isDotSlot(s) && !c.moveAside(s) {
			return false
		}
		b, ok := c.slotBlock(s.dir, s.index)
		return ok && c.put(b, s.index, want)
	}
	// Pointing ".." at a parent that a repair chose is part of that repair.
	if code == DotDot && was != "missing" && c.nodes[s.dir].relinked && (s.ino == s.dir || c.nodes[s.dir].parent == c.lostFound) && mend() {
		if s.ino <= c.lastIno {
			c.nodes[s.ino].relinked = true
		}
		c.nodes[want.Ino].relinked = true
		return true
	}
	return c.try(c.found(code, file(s.dir), was, want.Ino), mend)
}

// moveAside finds another slot for a file's name that stands where a dot should.
func (c *checker) moveAside(s *slot) bool {
	relinked := c.nodes[s.ino].relinked
	if !c.link(s.dir, string(s.name()), s.ino) {
		return false
	}
	c.nodes[s.ino].names--
	c.nodes[s.ino].relinked = relinked
	return true
}
