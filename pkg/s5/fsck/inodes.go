package fsck

import (
	"iter"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
)

// inodeTable is the i-list as found and as planned.
type inodeTable struct {
	lastIno s5.Ino
	ilist   []byte
	inodes  []s5.Inode // Indexed by number.
	// retyped inodes differ in inodes from ilist by what diagnoseType advises.
	retyped inoSet
	// opaque inodes are unreadable, or of a type left in doubt. They are taken
	// to be in use, and may hold any block and name any inode.
	opaque    inoSet
	anyOpaque bool
	// foundFree is the number of free inodes before any repair.
	foundFree uint16
}

func (c *checker) allInodes() iter.Seq2[s5.Ino, *s5.Inode] {
	return func(yield func(s5.Ino, *s5.Inode) bool) {
		for i := 1; i < len(c.inodes) && yield(s5.Ino(i), &c.inodes[i]); i++ {
			if i%1024 == 0 && c.ctx.Err() != nil {
				return
			}
		}
	}
}

func (c *checker) storedInode(ino s5.Ino) s5.Inode {
	return c.format.DecodeInode(c.ilist[(int(ino)-1)*s5.InodeSize:])
}

func (c *checker) inUse(ino s5.Ino) bool { return c.inodes[ino].Mode != 0 || c.opaque.Has(ino) }

func (c *checker) isDir(ino s5.Ino) bool {
	return ino <= c.lastIno && c.inodes[ino].Mode.IsDir() && !c.opaque.Has(ino)
}

func (c *checker) countFreeInodes() (free uint16) {
	for i := int(s5.RootIno); i < len(c.inodes); i++ {
		if !c.inUse(s5.Ino(i)) {
			free++
		}
	}
	return free
}

func (c *checker) makeOpaque(ino s5.Ino) {
	c.opaque.Add(ino)
	c.anyOpaque = true
}

func (c *checker) loadInodes() {
	c.inodeTable = inodeTable{lastIno: c.volume.Inodes()}
	c.ilist, c.inodes = make([]byte, int(c.lastIno)*s5.InodeSize), make([]s5.Inode, int(c.lastIno)+1)
	c.retyped, c.opaque = c.newInoSet(), c.newInoSet()
	start := c.format.InodeOffset(1)
	for _, e := range disk.Salvage(c.volume.Device(), c.ilist, start) {
		for off := e.Offset - e.Offset%s5.InodeSize; off < e.End(); off += s5.InodeSize {
			c.makeOpaque(s5.Ino((off-start)/s5.InodeSize + 1))
			clear(c.ilist[off-start:][:s5.InodeSize])
		}
	}
	for ino, n := range c.allInodes() {
		if *n = c.storedInode(ino); n.Mode == 0 {
			if ino != s5.BadBlockIno && !c.opaque.Has(ino) {
				c.foundFree++
			}
		} else if mode := c.diagnoseType(ino, n); mode != n.Mode || ino == s5.BadBlockIno && c.isGarbage(n) {
			c.retyped.Add(ino)
			if n.Mode = mode; mode == 0 || ino == s5.BadBlockIno {
				*n = s5.Inode{Mode: mode}
			}
		}
	}
}

// diagnoseType returns the mode that an inode in use should have, or 0 if it
// should be cleared.
func (c *checker) diagnoseType(ino s5.Ino, n *s5.Inode) s5.Mode {
	asDir, asFile := s5.TypeDir|n.Mode.Perm(), s5.TypeRegular|n.Mode.Perm()
	switch {
	case ino == s5.BadBlockIno && (n.Mode.Type() != s5.TypeRegular || c.isGarbage(n)):
		return s5.TypeRegular
	case ino == s5.BadBlockIno:
		return n.Mode
	case c.isGarbage(n):
		return 0
	case ino == s5.RootIno:
		return asDir
	case n.Mode.IsDir():
		// A directory whose block is wiped still has its links and its size.
		if (n.Links == 1 || n.Size%s5.EntrySize != 0) && c.fitsItsBlocks(n) && !c.holdsEntries(n.Addr[0]) {
			return asFile
		}
		return n.Mode
	case (!n.Mode.Known() || n.Links >= 2 && n.Size%s5.EntrySize == 0 && n.Size > 0) && c.opensWithDots(ino, n):
		return asDir
	case !n.Mode.Known() && (n.Links > 0 || c.fitsItsBlocks(n)):
		return asFile
	case !n.Mode.Known():
		return 0
	case n.Addresses() == nil && n.Mode.Type() != s5.TypeXenixNamed && n.Addr[1] != 0 && c.fitsItsBlocks(n):
		return asFile
	}
	return n.Mode
}

// isGarbage reports whether so many fields are wild that the inode is not a
// damaged file but other data.
func (c *checker) isGarbage(n *s5.Inode) bool {
	const mostLinks = 10000
	signs := 0
	for _, wild := range []bool{!n.Mode.Known(), n.Links > mostLinks, int64(n.Size) > c.volume.Size()} {
		if wild {
			signs++
		}
	}
	if signs == 0 {
		return false
	}
	outside, inside := 0, 0
	for _, b := range n.Addr {
		if c.geometry.IsData(b) {
			inside++
		} else if b != 0 {
			outside++
		}
	}
	return signs == 3 || signs == 2 && outside > inside
}

// fitsItsBlocks reports whether n has data, with just the direct addresses that
// its size calls for.
func (c *checker) fitsItsBlocks(n *s5.Inode) bool {
	for i, b := range n.Addr[:s5.DirectAddrs] {
		if wanted := int64(i) < c.blocksFor(n.Size); wanted && !c.geometry.IsData(b) || !wanted && b != 0 {
			return false
		}
	}
	return n.Size > 0
}

func (c *checker) blocksFor(size uint32) int64 { return c.format.BlocksFor(int64(size)) }

func (c *checker) opensWithDots(ino s5.Ino, n *s5.Inode) bool {
	if !c.geometry.IsData(n.Addr[0]) {
		return false
	}
	self, _ := c.dotsOf(c.peek(n.Addr[0]))
	return self == ino
}

// peek returns the first sector of a block as it is on the device.
func (c *checker) peek(b s5.Block) []byte {
	sector := make([]byte, disk.Sector)
	disk.Salvage(c.volume.Device(), sector, c.format.Offset(b))
	return sector
}

// holdsEntries reports whether a block may be a directory's, if a wiped one.
func (c *checker) holdsEntries(b s5.Block) bool {
	sector := c.peek(b)
	return disk.IsZero(sector) || c.format.DecodeEntry(sector).Name == "." || c.format.DecodeEntry(sector[s5.EntrySize:]).Name == ".."
}

func (c *checker) checkInodeTypes() {
	if c.anyOpaque {
		c.reportUnreadableInodes()
	}
	for ino := range c.retyped.All() {
		old, advised := c.storedInode(ino), &c.inodes[ino]
		var f *finding
		switch {
		case ino == s5.BadBlockIno:
			f = c.found(BadBlockInode, file(ino), old.Mode)
		case advised.Mode == 0:
			if f = c.found(InodeGarbage, file(ino), old.Mode, old.Links, old.Size); f.agreed() && f.Path == "" {
				c.changed(Lost, InodeGarbage, file(ino), subject{})
			}
		default:
			f = c.found(InodeType, file(ino), old.Mode, advised.Mode)
		}
		if !f.agreed() {
			*advised = old
			c.makeOpaque(ino)
		}
	}
}

// reportUnreadableInodes reports those that have names, or failing that the
// first.
func (c *checker) reportUnreadableInodes() {
	var first s5.Ino
	for ino := range c.opaque.All() {
		if c.format.InodeOffset(ino)+s5.InodeSize > c.volume.Device().Size() {
			break
		}
		if first == 0 {
			first = ino
		}
		if c.pathOf(file(ino)) != "" {
			c.found(UnreadableInodes, file(ino))
			c.changed(Damaged, UnreadableInodes, file(ino), subject{})
		}
	}
	if first != 0 && c.counts[UnreadableInodes] == 0 {
		c.found(UnreadableInodes, file(first))
	}
}
