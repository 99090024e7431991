package fsck

import (
	"github.com/s5progs/s5progs/pkg/s5"
)

// A dirWriter adds entries to one directory without searching it for each.
type dirWriter struct {
	names map[nameKey]s5.Ino
	next  int64 // No slot before it is free, but for those of "." and "..".
}

func (w *dirWriter) has(name string) bool { return w.names[keyOf(name)] != 0 }

func (c *checker) writer(dir s5.Ino) *dirWriter {
	w := c.writers[dir]
	if w == nil {
		w = &dirWriter{names: map[nameKey]s5.Ino{}, next: 2}
		if c.writerSeen == nil {
			c.writerSeen = c.newBlockSet()
		}
		c.eachSlot(dir, c.writerSeen, func(s *slot) {
			if !s.slack && len(w.names) < mostNames {
				w.names[keyOf(s.name())] = s.ino
			}
		})
		c.writers[dir] = w
	}
	return w
}

// slotBlock returns the block that holds a slot, adding it if it is a hole, and
// extends the directory to include the slot. The slots that it adds are free.
func (c *checker) slotBlock(dir s5.Ino, index int64) (s5.Block, bool) {
	n := &c.inodes[dir]
	at := index * s5.EntrySize / int64(c.format.BlockSize())
	b := c.blockAt(n, at)
	if b == 0 {
		var ok bool
		if b, ok = c.allocateZeroed(); !ok || !c.fillHole(n, at, b) {
			return 0, false
		}
	}
	if !c.writable(b) {
		return 0, false
	}
	perBlock := int64(c.format.BlockSize() / s5.EntrySize)
	for i := max(int64(n.Size)/s5.EntrySize, at*perBlock); i <= index; i++ {
		c.put(b, i, s5.Entry{})
	}
	n.Size = max(n.Size, uint32((index+1)*s5.EntrySize))
	return b, true
}

// link adds an entry in the first free slot, growing the directory if need be.
func (c *checker) link(dir s5.Ino, name string, ino s5.Ino) bool {
	w := c.writer(dir)
	for ; ; w.next++ {
		b, ok := c.slotBlock(dir, w.next)
		if !ok {
			return false
		}
		if c.format.DecodeEntry(c.readBlock(b)[w.next*s5.EntrySize%int64(c.format.BlockSize()):]).Ino != 0 {
			continue
		}
		c.put(b, w.next, s5.Entry{Ino: ino, Name: name})
		w.names[keyOf(name)] = ino
		n := &c.nodes[ino]
		c.count(ino)
		n.parent, n.block, n.index, n.relinked = dir, b, int32(w.next), true
		c.nodes[dir].relinked = c.nodes[dir].relinked || c.isDir(ino)
		c.setPath(subject{ino, dir, name})
		return true
	}
}

// makeDirectory makes an empty directory of a free inode. Its ".." is set with
// everyone else's.
func (c *checker) makeDirectory(ino s5.Ino, perm s5.Mode) bool {
	b, ok := c.allocateZeroed()
	if !ok {
		return false
	}
	now := s5.TimeOf(c.opts.Now)
	c.inodes[ino] = s5.Inode{Mode: s5.TypeDir | perm, Links: 2, Size: 2 * s5.EntrySize, Atime: now, Mtime: now, Ctime: now}
	c.inodes[ino].Addr[0] = b
	c.dirs.Add(ino)
	c.put(b, 0, s5.Entry{Ino: ino, Name: "."})
	c.put(b, 1, s5.Entry{Ino: ino, Name: ".."})
	c.nodes[ino].dotdot, c.nodes[ino].relinked = ino, true
	return true
}

// clearSlack zeroes what lies past the end of each directory that is being
// rewritten anyway. Linux reads a directory's last block to its end.
func (c *checker) clearSlack() {
	if c.repairs == 0 || c.left > 0 {
		return
	}
	size := uint32(c.format.BlockSize())
	for dir := range c.allDirs() {
		n := &c.inodes[dir]
		if n.Size%size == 0 || int64(n.Size) > c.format.MaxFileSize() {
			continue
		}
		if b := c.blockAt(n, int64(n.Size/size)); c.plan.dirty.Has(b) {
			block := c.readBlock(b)
			clear(block[n.Size%size:])
			c.plan.write(block, b)
		}
	}
}
