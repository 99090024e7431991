package fsck

import (
	"fmt"

	"github.com/s5progs/s5progs/pkg/s5"
)

func (c *checker) checkLinkCounts() {
	if c.treeUnknown() {
		return
	}
	for ino, n := range c.allInodes() {
		node := &c.nodes[ino]
		want := uint16(node.names)
		if ino == s5.RootIno && n.Links != want { // Coherent's extra link is optional.
			want += uint16(c.format.Traits().ExtraRootLinks)
		}
		switch {
		case n.Mode == 0 || c.opaque.Has(ino) || n.Links == want || node.names == 0:
		case c.isDir(ino) && node.parent == 0: // It remains an orphan.
		case want < n.Links && (c.hiddenNames || c.anyOpaque): // The other names may exist.
		case node.relinked && c.repairs > 0 || c.found(LinkCount, file(ino), n.Links, want).agreed():
			n.Links = want
		}
	}
}

func (c *checker) checkFreeInodes() {
	if traits := c.format.Traits(); traits.ShunnedInodes != 0 && c.lastIno >= traits.ShunnedInodes && c.lastIno != traits.CheckedInodes {
		c.notes = append(c.notes, fmt.Sprintf("the %s dialect's own checker may fail on %d inodes", c.format.Dialect(), c.lastIno))
	}
	stored, free := c.super.FreeInodes, c.countFreeInodes()
	// Systems differ on whether a free inode 1 counts.
	right := stored == c.foundFree || stored == free || stored == c.foundFree+1 && c.storedInode(s5.BadBlockIno).Mode == 0
	if c.anyOpaque {
		return
	}
	if right || c.wipeRest || c.format.Traits().StaleTotals || c.foundAnd(free != c.foundFree, FreeInodeCount, wholeVolume, stored, free).agreed() {
		c.super.FreeInodes = free
	}
}
