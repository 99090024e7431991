package fsck

import (
	"bytes"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
)

// A slot is one entry's place in a directory. Its bytes belong to a buffer that
// is valid only while the slot is being visited.
type slot struct {
	dir   s5.Ino
	index int64
	block s5.Block
	raw   []byte
	ino   s5.Ino
	// junk is set if the slot's sector is overwritten and it is no survivor.
	junk bool
	// slack is set past the directory's size.
	slack bool
	// long is set on the last piece of an SCO long name.
	long bool
}

func (s *slot) name() []byte {
	name := s.raw[2:s5.EntrySize]
	if end := bytes.IndexByte(name, 0); end >= 0 {
		return name[:end]
	}
	return name
}

func (s *slot) subject() subject { return subject{s.ino, s.dir, string(s.name())} }

func (s *slot) isDots() bool { return string(s.name()) == "." || string(s.name()) == ".." }

func (s *slot) legalName() bool { return len(s.name()) > 0 && bytes.IndexByte(s.name(), '/') < 0 }

func (s *slot) padded() bool { return disk.IsZero(s.raw[2+len(s.name()) : s5.EntrySize]) }

func (s *slot) hasControls() bool {
	return slices.ContainsFunc(s.name(), func(b byte) bool { return b < ' ' || b == 0x7f })
}

// wellFormed reports whether the slot is just as a kernel would write it.
func (c *checker) wellFormed(s *slot) bool { return s.ino <= c.lastIno && s.legalName() && s.padded() }

const slotsPerSector = disk.Sector / s5.EntrySize

// eachSlot visits the slots of a directory that are not free. It skips blocks
// in seen and adds the others, so that a pass over all directories stays in
// proportion to the volume even if loops and shared blocks remain.
func (c *checker) eachSlot(dir s5.Ino, seen blockSet, visit func(*slot)) {
	n, size := &c.inodes[dir], int64(c.format.BlockSize())
	block, long := make([]byte, size), false
	_ = c.planned.WalkBlocks(n, func(ref s5.BlockRef) bool {
		if ref.Index*size >= int64(n.Size) || !c.geometry.IsData(ref.Block) || !seen.Add(ref.Block) || c.ctx.Err() != nil {
			return false
		}
		if ref.Level > 0 {
			return true
		}
		c.plan.read(block, ref.Block)
		c.eachSlotOf(block, slot{dir: dir, block: ref.Block, index: ref.Index * size / s5.EntrySize}, int64(n.Size), func(s *slot) {
			if s.long, long = long, s.ino == longNamePiece && c.volume.Variant() != ""; !long {
				visit(s)
			}
		})
		return true
	})
}

const longNamePiece = 0xffff

// eachSlotOf visits the slots of one block, given its first and the size of its
// directory.
func (c *checker) eachSlotOf(block []byte, s slot, size int64, visit func(*slot)) {
	overwritten := false
	for at := 0; at < len(block); at, s.index = at+s5.EntrySize, s.index+1 {
		left := size - s.index*s5.EntrySize
		if at%disk.Sector == 0 {
			overwritten = c.isOverwritten(block[at:][:max(0, min(disk.Sector, left))])
		}
		s.raw, s.slack = block[at:][:s5.EntrySize], left < s5.EntrySize
		if s.ino = s5.Ino(c.format.Order().Uint16(s.raw)); s.ino != 0 {
			s.junk = overwritten && (!c.wellFormed(&s) || s.hasControls() || !c.inUse(s.ino) && !isASCII(s.name()))
			visit(&s)
		}
	}
}

func isASCII(name []byte) bool {
	return !slices.ContainsFunc(name, func(b byte) bool { return b > 0x7f })
}

// isOverwritten reports whether most of a sector is other data than entries.
func (c *checker) isOverwritten(sector []byte) bool {
	if c.volume.Variant() != "" {
		return false
	}
	used, odd, impossible := 0, 0, 0
	for ; len(sector) >= s5.EntrySize; sector = sector[s5.EntrySize:] {
		s := slot{raw: sector, ino: s5.Ino(c.format.Order().Uint16(sector))}
		if s.ino == 0 {
			continue
		}
		used++
		if !c.wellFormed(&s) || s.hasControls() && !c.inUse(s.ino) {
			impossible++
		} else if s.hasControls() {
			odd++
		}
	}
	return impossible >= slotsPerSector/8 && 2*(impossible+odd) > used
}

// dotsOf returns the inodes of the "." and ".." that open a block, or zeros.
func (c *checker) dotsOf(block []byte) (self, parent s5.Ino) {
	first, second := c.format.DecodeEntry(block), c.format.DecodeEntry(block[s5.EntrySize:])
	if first.Name != "." || second.Name != ".." {
		return 0, 0
	}
	return first.Ino, second.Ino
}

// put plans a change to the slot with the given index in a block.
func (c *checker) put(b s5.Block, index int64, e s5.Entry) bool {
	if !c.writable(b) {
		return false
	}
	block := c.readBlock(b)
	c.format.EncodeEntry(block[index*s5.EntrySize%int64(len(block)):], e)
	c.plan.write(block, b)
	return true
}

func (c *checker) clearSlot(s *slot) bool { return c.put(s.block, s.index, s5.Entry{}) }
