package s5

import (
	"slices"
	"strings"
)

func (f Format) hasMagic(sb *Superblock) bool {
	return f.row.magic != 0 && (sb.Magic == f.row.magicNumber || f.row.name == SVR4 && sb.Magic == magicLongNames)
}

func (f Format) hasInteractiveType(sb *Superblock) bool {
	return f.row.name == SVR4 && sb.Type == f.NewSuperblock(Geometry{}).Type<<4
}

// TypeFits reports whether sb's type word is one that systems write for the
// format's block size.
func (f Format) TypeFits(sb *Superblock) bool {
	the3B15 := f.row.name == ATT3B2 && f.blockSize == 2048 && sb.Type == 2
	return sb.Type == f.NewSuperblock(Geometry{}).Type || the3B15 || f.hasInteractiveType(sb)
}

// listEvidence is how well the start of the free list reads.
type listEvidence struct {
	valid    bool // The superblock's piece lists distinct data blocks.
	ends     bool // The list ends at once, in the dialect's own way.
	fullLink bool // Its link leads to a full piece.
}

// validChain reports whether c lists distinct blocks in g, but for a final
// link of 0.
func (f Format) validChain(c *Chain, g Geometry) bool {
	if c.Count == 0 || c.Count > uint32(f.row.nicfree) {
		return false
	}
	for i, b := range c.Blocks[:c.Count] {
		if !g.IsData(b) && (i > 0 || b != 0) || slices.Contains(c.Blocks[:i], b) {
			return false
		}
	}
	return true
}

func (f Format) fullChain(c *Chain, g Geometry) bool {
	return c.Count == uint32(f.row.nicfree) && f.validChain(c, g)
}

func (p *probe) weighList(c *candidate) (e listEvidence) {
	g, head := c.super.Geometry, &c.super.Free
	if !c.sane {
		g = Geometry{FirstIList + 1, MaxBlocks}
	}
	e.valid = c.validChain(head, g)
	if link := head.Blocks[0]; g.IsData(link) {
		next := c.DecodeChain(p.sector(c.Offset(link)))
		e.fullLink = c.fullChain(&next, g)
		e.ends = e.valid && c.row.EmptyLastChain && next.Count == 0
	} else {
		e.ends = e.valid && !c.row.EmptyLastChain
	}
	return e
}

func points(weight int, earned bool) int {
	if earned {
		return weight
	}
	return 0
}

// score weighs what the superblock and the landmarks say for a reading. Each
// weight reflects how unlikely the sign is to arise by chance or from another
// dialect's bytes.
func (p *probe) score(c *candidate) int {
	sb, state := &c.super, c.State(&c.super)
	room := c.Offset(sb.Blocks) <= p.dev.Size()
	return points(200, c.landmarks.convincing()) + points(10, c.landmarks.opening) + 8*min(c.landmarks.files, 4) +
		points(100, c.magic) +
		points(20, c.row.magic != 0 && c.TypeFits(sb)) +
		points(20, c.sane) + points(8, c.sane && room) + points(30, c.Offset(sb.Blocks) == p.dev.Size()) +
		points(20, c.list.valid) + points(20, c.list.fullLink) + points(4, c.list.ends) +
		points(24, state == StateClean || c.row.state != 0 && stateWords[state] != 0) +
		points(1, c.magic && state == StateUnknown && c.row.name == AUX) +
		points(3, c.sane && sb.FreeBlocks > 0 && sb.FreeBlocks < uint32(sb.Blocks) && sb.FreeInodes <= uint16(c.Inodes(sb.Geometry))) +
		points(3, sb.CachedInodes <= InodeCacheLength) +
		points(2, isWord(sb.Name) && isWord(sb.Pack)) +
		points(6, c.order == c.row.order) +
		points(2, c.row.name == p.hints.Likely) +
		// A dialect with no magic number has none to lose.
		points(5, c.row.magic == 0 && c.sane)
}

func isWord(l Label) bool {
	return l[0] != 0 && !strings.ContainsFunc(l.String(), func(r rune) bool { return r <= ' ' || r > '~' })
}

// scoreInDepth adds what the i-list and the free blocks say, for readings of
// one shape between which the superblock has not decided.
func (p *probe) scoreInDepth(candidates []*candidate) {
	best := slices.MaxFunc(candidates, func(a, b *candidate) int { return a.score - b.score })
	v := newVolume(p.dev, best.Format, best.super, best.super.Geometry)
	if !best.sane {
		v = v.Survey()
	}
	if !v.format.possible(v.geometry) {
		return
	}
	var formats []Format
	for _, c := range candidates {
		formats = append(formats, c.Format)
	}
	var remnant Format
	if !slices.ContainsFunc(candidates, func(c *candidate) bool { return c.list.fullLink }) {
		remnant, _ = v.findChain(formats, v.heldBlocks())
	}
	free, extraLinks := v.countFreeInodes(), v.extraRootLinks()
	for _, c := range candidates {
		c.score += points(12, free > 0 && c.super.FreeInodes == free) +
			points(12, remnant.row != nil && c.row.nicfree == remnant.row.nicfree && c.countSize == remnant.countSize) +
			points(5, c.row.ExtraRootLinks > 0 && c.row.ExtraRootLinks == extraLinks)
	}
}

func (v *Volume) countFreeInodes() (free uint16) {
	for i := range v.Inodes() {
		if n, _ := v.Inode(i + 1); n.Mode == 0 {
			free++
		}
	}
	return free
}

func (v *Volume) extraRootLinks() int {
	root, _ := v.Inode(RootIno)
	entries, err := v.Entries(RootIno)
	if err != nil {
		return 0
	}
	extra := int(root.Links) - 2
	for _, e := range entries {
		if n, _ := v.Inode(e.Ino); n.Mode.IsDir() {
			extra--
		}
	}
	return extra
}
