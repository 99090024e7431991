package fsck

import (
	"iter"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
)

// inodeTable is the i-list as planned.
type inodeTable struct {
	lastIno s5.Ino
	inodes  []s5.Inode // Indexed by number.
	// dirs has every directory, and perhaps inodes that no longer are.
	dirs inoSet
	// retyped inodes differ from the stored ones by what diagnoseType advises.
	retyped inoSet
	// opaque inodes are unreadable, or of a type left in doubt. They are taken
	// to be in use, and may hold any block and name any inode.
	opaque     inoSet
	anyOpaque  bool
	unreadable inoSet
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

func (c *checker) allDirs() iter.Seq[s5.Ino] {
	return func(yield func(s5.Ino) bool) {
		for ino := range c.dirs.All() {
			if c.isDir(ino) && (c.ctx.Err() != nil || !yield(ino)) {
				return
			}
		}
	}
}

// storedInode returns an inode as it was found, or zeros if it is unreadable.
func (c *checker) storedInode(ino s5.Ino) s5.Inode {
	n, _ := c.volume.Inode(ino)
	return n
}

func (c *checker) inUse(ino s5.Ino) bool { return c.inodes[ino].Mode != 0 || c.opaque.Has(ino) }

func (c *checker) isDir(ino s5.Ino) bool {
	return c.dirs.Has(ino) && c.inodes[ino].Mode.IsDir() && !c.opaque.Has(ino)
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
	c.inodes, c.dirs, c.retyped, c.opaque = make([]s5.Inode, int(c.lastIno)+1), c.newInoSet(), c.newInoSet(), c.newInoSet()
	c.eachInodeChunk(func(first int, raw []byte, unread []disk.Extent) {
		for _, e := range unread {
			for off := e.Offset - e.Offset%s5.InodeSize; off < e.End(); off += s5.InodeSize {
				c.makeOpaque(s5.Ino((off-c.format.InodeOffset(1))/s5.InodeSize + 1))
			}
		}
		for ino := s5.Ino(first); len(raw) > 0; ino, raw = ino+1, raw[s5.InodeSize:] {
			if !c.opaque.Has(ino) {
				c.inodes[ino] = c.format.DecodeInode(raw)
				c.admit(ino, &c.inodes[ino])
			}
		}
	})
	c.unreadable = slices.Clone(c.opaque)
}

// eachInodeChunk reads the i-list from the device, in whole sectors.
func (c *checker) eachInodeChunk(visit func(first int, raw []byte, unread []disk.Extent)) {
	const chunk = 2048
	buf := make([]byte, min(chunk, int(c.lastIno))*s5.InodeSize)
	for first := 1; first <= int(c.lastIno); first += chunk {
		raw := buf[:min(chunk, int(c.lastIno)+1-first)*s5.InodeSize]
		visit(first, raw, disk.Salvage(c.volume.Device(), raw, c.format.InodeOffset(s5.Ino(first))))
	}
}

// admit counts a free inode, and gives one in use the type that it should have.
func (c *checker) admit(ino s5.Ino, n *s5.Inode) {
	if n.Mode == 0 {
		if ino != s5.BadBlockIno {
			c.foundFree++
		}
	} else if mode := c.diagnoseType(ino, n); mode != n.Mode || ino == s5.BadBlockIno && c.isGarbage(n) {
		c.retyped.Add(ino)
		if n.Mode = mode; mode == 0 || ino == s5.BadBlockIno {
			*n = s5.Inode{Mode: mode}
		}
	}
	if n.Mode.IsDir() {
		c.dirs.Add(ino)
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
		if c.isMistypedFile(n) {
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

// isMistypedFile reports whether a directory's inode is really a file's, which
// mending its entries would destroy. A directory whose block is wiped still has
// its links and its size; a file may begin with zeros or a hole.
func (c *checker) isMistypedFile(n *s5.Inode) bool {
	first := n.Addr[0]
	if n.Links == 1 && n.Size > 0 {
		return first == 0 || c.geometry.IsData(first) && !c.hasDot(c.peek(first))
	}
	if n.Size%s5.EntrySize == 0 || !c.fitsItsBlocks(n) {
		return false
	}
	sector := c.peek(first)
	return !disk.IsZero(sector) && !c.hasDot(sector)
}

// isGarbage reports whether so many fields are wild that the inode is not a
// damaged file but other data.
func (c *checker) isGarbage(n *s5.Inode) bool {
	const mostLinks = 10000
	tooLong := int64(n.Size) > c.format.Offset(c.geometry.Blocks) // Unless it is sparse.
	wild := []bool{!n.Mode.Known(), n.Links > mostLinks, tooLong}
	signs := len(slices.DeleteFunc(wild, func(is bool) bool { return !is }))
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
	allJunk := outside >= len(n.Addr)-2 && (!n.Mode.IsDevice() || !c.format.Traits().ShortDevices)
	return signs == 3 && (outside > 0 || inside == 0) || signs == 2 && outside > inside || allJunk && tooLong
}

// fitsItsBlocks reports whether n has data, with just the direct addresses that
// its size calls for.
func (c *checker) fitsItsBlocks(n *s5.Inode) bool {
	for i, b := range n.Addr[:c.format.DirectAddrs()] {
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

// hasDot reports whether a sector has "." or ".." in its place.
func (c *checker) hasDot(sector []byte) bool {
	return c.format.DecodeEntry(sector).Name == "." || c.format.DecodeEntry(sector[s5.EntrySize:]).Name == ".."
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
