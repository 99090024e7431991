package worm

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/s5progs/s5progs/pkg/disk"
)

// A link is one transaction of the chain.
type link struct {
	superblock
	// incomplete means that it never committed, and has no effect.
	incomplete bool
	// cancelled means that it is incomplete and a repair follows.
	cancelled bool
	// guessed means that salvage made up its superblock.
	guessed bool
}

// effective reports whether the link changes the set of files. A repair
// speaks to the original tools alone.
func (l *link) effective() bool { return !l.incomplete && l.Ext.Kind != KindRepair }

type chain struct {
	links []link
	// passed is the damage that salvage went past.
	passed []*Problem
}

func (c *chain) last() *link { return &c.links[len(c.links)-1] }

var errUnwritten = errors.New("is blank")

// readLink reads the superblock of the chain at a block.
func readLink(dev disk.Device, g geometry, at Block) (superblock, error) {
	raw := make([]byte, superSize)
	n, err := dev.ReadAt(raw[:max(0, min(superSize, dev.Size()-g.offset(at)))], g.offset(at))
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return superblock{}, fmt.Errorf("cannot be read: %w", err)
	case disk.IsZero(raw), n < superSize && strings.HasPrefix(superMagic, string(raw[:min(n, len(superMagic))])):
		// An image that ends inside the sector never received it.
		return superblock{}, errUnwritten
	}
	return decodeLink(raw, g, at)
}

func decodeLink(raw []byte, g geometry, at Block) (superblock, error) {
	s, err := decodeSuperblock(raw)
	if err != nil {
		return s, err
	}
	if s.Self == 0 { // Older superblocks do not have the field.
		s.Self = at
	}
	return s, s.checkLink(at, g)
}

// readChain follows the superblocks. Without salvage, damage is an error.
func readChain(dev disk.Device, st start, salvage bool) (*chain, error) {
	c, ahead := &chain{}, &readAhead{Device: dev}
	for at, more := st.first, true; more; {
		s, err := readLink(ahead, st.g, at)
		if errors.Is(err, errUnwritten) && len(c.links) > 0 {
			if !writtenBeyond(dev, &c.last().superblock, salvage) {
				break
			}
			// A writer may have come by since the slot was read.
			if s, err = readLink(dev, st.g, at); errors.Is(err, errUnwritten) {
				err = errors.New("is blank, though later blocks are written")
			}
		}
		if err == nil {
			if len(c.links) == cap(c.links) { // By itself, append would copy them five times over.
				c.links = slices.Grow(c.links, len(c.links))
			}
			c.links, at = append(c.links, link{superblock: s}), s.Next
			continue
		}
		damage := problemf(CodeSuperblock, at, "the superblock %v", err)
		if !salvage && !startsLate(dev, st.g, at, err) {
			return nil, damage
		}
		c.passed = append(c.passed, damage)
		at, more = c.bridge(dev, st.g, at)
	}
	if len(c.links) == 0 {
		return nil, ErrNotVolume
	}
	ahead = &readAhead{Device: dev}
	for i := range c.links {
		c.settle(ahead, i)
	}
	return c, nil
}

// startsLate reports whether block 1, which never has files, is blank and the
// chain starts after it. The original allows for such disks too.
func startsLate(dev disk.Device, g geometry, at Block, err error) bool {
	if at != 1 || !errors.Is(err, errUnwritten) {
		return false
	}
	_, err = readLink(dev, g, 2)
	return err == nil
}

// writtenBeyond tells the end of the chain from a superblock that was wiped.
// Unless thorough, it looks just after the slot and at the end of the image.
func writtenBeyond(dev disk.Device, last *superblock, thorough bool) bool {
	const glance = 64 << 10
	g := last.geometry()
	from := g.offset(last.Next) + superSize
	rest := within(dev, disk.Extent{Offset: from, Length: g.bytes(int64(last.Blocks)) - from})
	places := []disk.Extent{rest}
	if !thorough && rest.Length > 2*glance {
		places = []disk.Extent{{Offset: from, Length: glance}, {Offset: rest.End() - glance, Length: glance}}
	}
	// A bad sector in the free space is no sign of a transaction.
	whole := true
	for _, place := range places {
		for _, piece := range chunks(dev, place, chunkSize, &whole) {
			if !disk.IsZero(piece) {
				return true
			}
		}
	}
	return false
}

// settle decides whether link i committed. Our own writer cancels an
// incomplete transaction before it adds another, so its successor knows.
func (c *chain) settle(dev disk.Device, i int) {
	l := &c.links[i]
	if i+1 < len(c.links) {
		if next := &c.links[i+1]; next.marked() && !next.guessed && next.Self == l.Next {
			l.cancelled = next.Ext.Kind == KindRepair
			l.incomplete = l.cancelled
			return
		}
	}
	l.incomplete = !l.guessed && !committed(dev, &l.superblock)
}

// commitOffset returns where the last write of a transaction starts: at the
// block that holds the last character of its last name.
func (s *superblock) commitOffset() int64 {
	g := s.geometry()
	return g.bytes(s.namesAt() + max(0, int64(s.NameBytes)-2)/int64(g))
}

// committed reports whether a transaction's last write arrived.
func committed(dev disk.Device, s *superblock) bool {
	g := s.geometry()
	switch {
	case s.Inodes == 0:
		return s.Next == s.Self+1 || g.offset(s.Next) <= dev.Size()
	case g.bytes(s.metadataEnd()) > dev.Size():
		return false
	case s.Ext.Kind == KindRepair: // Its only name may be empty.
		_, problem := appendMetadata(nil, dev, s)
		return problem == nil
	case !s.marked() && hasBlankSector(dev, g.offset(s.InodesAt), g.offset(s.InodesAt)+inodeSize):
		return false
	}
	return !hasBlankSector(dev, s.commitOffset(), s.table().names.End()-1)
}

// hasBlankSector reports whether a sector is blank in all that it holds of a
// range. One that cannot be read is damaged, not blank.
func hasBlankSector(dev disk.Device, from, to int64) bool {
	data := make([]byte, max(0, to-from))
	if disk.ReadFull(dev, data, from) != nil {
		return false
	}
	for len(data) > 0 {
		n := min(len(data), int(disk.Sector-from%disk.Sector))
		if disk.IsZero(data[:n]) {
			return true
		}
		data, from = data[n:], from+int64(n)
	}
	return false
}

// unfinished lists the incomplete transactions that no repair has cancelled.
func (c *chain) unfinished() (problems []*Problem) {
	for i := range c.links {
		if l := &c.links[i]; l.incomplete && !l.cancelled {
			problems = append(problems, problemf(CodeIncomplete, l.Self,
				"transaction %d is incomplete, and is ignored: its writer has not finished or was cut off, or the image is cut short", i))
		}
	}
	return problems
}
