package fsck

import (
	"iter"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/internal/freelist"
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
	// badInodes lie in blocks that inode 1 lists, and are never free. Those that
	// hold no file are retired: they are taken for zeros, and never written.
	badInodes, retired inoSet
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
		if !c.inUse(s5.Ino(i)) && !c.badInodes.Has(s5.Ino(i)) {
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
	c.badInodes, c.retired = freelist.BadInodes(c.volume), c.newInoSet()
	c.eachInodeChunk(func(first int, raw []byte, unread []disk.Extent) {
		for _, e := range unread {
			for off := e.Offset - e.Offset%s5.InodeSize; off < e.End(); off += s5.InodeSize {
				if ino := s5.Ino((off-c.format.InodeOffset(1))/s5.InodeSize + 1); !c.badInodes.Has(ino) {
					c.makeOpaque(ino)
				}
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
	if c.badInodes.Has(ino) && (!n.Mode.Known() || n.Links == 0 || c.isGarbage(n)) {
		c.retired.Add(ino)
		*n = s5.Inode{}
		return
	}
	if n.Mode == 0 {
		if ino != s5.BadBlockIno {
			c.foundFree++
		}
		return
	}
	mode := c.diagnoseType(ino, n)
	if mode == n.Mode {
		mode = c.nativeType(n)
	}
	if mode != n.Mode || ino == s5.BadBlockIno && c.isGarbage(n) {
		c.retyped.Add(ino)
		if n.Mode = mode; mode == 0 || ino == s5.BadBlockIno {
			*n = s5.Inode{Mode: mode}
		}
	}
	if n.Mode.IsDir() {
		c.dirs.Add(ino)
	}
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
		case c.diagnoseType(ino, &old) == old.Mode:
			f = c.found(InodeForeign, file(ino), old.Mode, advised.Mode, c.format.Dialect())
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
