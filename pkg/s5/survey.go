package s5

import (
	"github.com/s5progs/s5progs/internal/bitmap"
	"github.com/s5progs/s5progs/pkg/disk"
)

// Survey works out the geometry from the i-list, the free chain and the size
// of the medium. It returns v if v's geometry stands up to that evidence, and
// otherwise the volume with the better one. It reads all the metadata, so it
// is worth calling only when block or inode numbers are found out of range.
func (v *Volume) Survey() *Volume {
	f := v.format
	medium := Block(min(v.dev.Size()/int64(f.blockSize), MaxBlocks))
	if f.possible(v.geometry) && v.geometry.Blocks > medium && !v.ilistHoldsDirectory() && v.surveyBlocks(v.geometry.Blocks, medium) > medium {
		return v // It is truncated, so the evidence is incomplete.
	}
	g := Geometry{FirstData: v.surveyFirstData(medium), Blocks: medium}
	if v.geometry.Blocks <= MaxBlocks {
		g.Blocks = max(medium, v.geometry.Blocks)
	}
	if f.possible(g) {
		g.Blocks = newVolume(v.dev, f, v.super, g).surveyBlocks(v.geometry.Blocks, medium)
	}
	if g == v.geometry || !f.possible(g) {
		return v
	}
	return newVolume(v.dev, f, v.super, g)
}

// ilistHoldsDirectory reports whether a directory's first block lies before the
// stated end of the i-list, which is then wrong.
func (v *Volume) ilistHoldsDirectory() bool {
	for i := range v.Inodes() {
		if n, _ := v.Inode(i + 1); n.Mode.IsDir() && n.Addr[0] < v.geometry.FirstData && v.format.opensDirectory(v.dev, i+1, &n) {
			return true
		}
	}
	return false
}

// What a wrong end of the i-list costs. Junk taken for an inode is a nuisance,
// and so is the loss of a free one; the loss of a file or a block is far worse.
const (
	inodeWorth   = 80000
	addressWorth = 60000
	blockWorth   = 1
)

// surveyFirstData puts the end of the i-list where it loses least. Ending too
// soon loses inodes; too late, it swallows data and takes junk for inodes.
func (v *Volume) surveyFirstData(medium Block) Block {
	f, stated := v.format, v.geometry.FirstData
	limit := min(f.maxFirstData(), medium-min(medium, 1))
	if limit <= FirstIList {
		return stated
	}
	wide := newVolume(v.dev, f, v.super, Geometry{limit, medium})
	for ino := RootIno; ino != 0 && ino <= f.Inodes(Geometry{FirstData: limit}); ino++ {
		if n, _ := wide.Inode(ino); n.Mode.IsDir() && n.Addr[0] < limit && f.opensDirectory(v.dev, ino, &n) {
			limit = n.Addr[0]
		}
	}
	costs := wide.inclusionCosts(limit)
	best := FirstIList + 1
	var cost, least, statedCost int64
	for end := best + 1; end <= limit; end++ {
		if cost += costs[end-1]; cost <= least {
			best, least = end, cost
		}
		if end == stated {
			statedCost = cost
		}
	}
	if stated > FirstIList && stated <= limit && v.firstDataStands(Geometry{best, medium}, statedCost-least < addressWorth) {
		return stated
	}
	return best
}

// inclusionCosts returns, for each block below limit, the cost of counting it
// in the i-list.
func (v *Volume) inclusionCosts(limit Block) []int64 {
	f, costs := v.format, make([]int64, limit)
	anywhere := newVolume(v.dev, f, v.super, Geometry{FirstIList + 1, v.geometry.Blocks})
	claimed, filled, junk, entered := v.newBlockSet(), v.newBlockSet(), v.newBlockSet(), v.newBlockSet()
	for i := range f.Inodes(Geometry{FirstData: limit}) {
		n, _ := v.Inode(i + 1)
		home := Block(f.InodeOffset(i+1) / int64(f.blockSize))
		if n != (Inode{}) {
			filled.Add(home)
		}
		switch {
		case n.Mode == 0:
		case f.beginsWithDots(&n):
			claimed.Add(home)
		// Without a time, it may be the last bytes of a file.
		case !n.plausible() || !n.addressesWithin(home+1, v.geometry.Blocks) || n.Mtime == 0 && !f.fitsItsSize(&n, anywhere.geometry):
			junk.Add(home)
		default:
			costs[home] -= inodeWorth
			_ = anywhere.WalkBlocks(&n, func(ref BlockRef) bool {
				if ref.Block < limit {
					claimed.Add(ref.Block)
				}
				return ref.Level > 0 && anywhere.geometry.IsData(ref.Block) && entered.Add(ref.Block)
			})
		}
	}
	for b := range limit {
		switch {
		case claimed.Has(b) && filled.Has(b): // A block of zeros reads the same as a hole.
			costs[b] += addressWorth
		case claimed.Has(b) || junk.Has(b):
			costs[b] += blockWorth
		default:
			costs[b] -= blockWorth
		}
	}
	return costs
}

// beginsWithDots reports whether n is really the opening of a directory.
func (f Format) beginsWithDots(n *Inode) bool {
	var p [InodeSize]byte
	f.EncodeInode(p[:], n)
	return f.DecodeEntry(p[:]).Name == "." && f.DecodeEntry(p[EntrySize:]).Name == ".."
}

// strays is how many addresses outside the data area are too many to be damage.
const strays = 8

// firstDataStands decides between the stated end of the i-list and the best
// one. Junk among the inodes is no reason to shorten it: only blocks that
// files and the free list hold are.
func (v *Volume) firstDataStands(g Geometry, nearlyAsGood bool) bool {
	stated, best, wide := v.geometry.FirstData, g.FirstData, newVolume(v.dev, v.format, v.super, g)
	if best >= stated {
		return nearlyAsGood || !wide.namesInodesFrom(stated)
	}
	held := wide.heldBlocks()
	wide.followChain(v.super.Free, held)
	count := 0
	for b := best; b < stated; b++ {
		count += points(1, held.Has(b))
	}
	return nearlyAsGood && count < strays && (count < 2 || 2*count <= int(stated-best))
}

// namesInodesFrom reports whether a directory names a plausible inode that
// lies in block from or beyond.
func (v *Volume) namesInodesFrom(from Block) bool {
	seen := v.newBlockSet()
	for i := range v.Inodes() {
		if n, _ := v.Inode(i + 1); !n.Mode.IsDir() {
			continue
		}
		entries, _ := v.entries(i+1, seen.Add)
		for _, e := range entries {
			if n, _ := v.Inode(e.Ino); v.format.InodeOffset(e.Ino) >= v.format.Offset(from) && n.plausible() {
				return true
			}
		}
	}
	return false
}

func (n *Inode) addressesWithin(from, to Block) bool {
	for _, b := range n.Addresses() {
		if b != 0 && (b < from || b >= to) {
			return false
		}
	}
	return true
}

// heldBlocks returns the blocks that plausible inodes hold within their sizes.
func (v *Volume) heldBlocks() bitmap.Set[Block] {
	held := v.newBlockSet()
	for i := range v.Inodes() {
		if n, _ := v.Inode(i + 1); n.plausible() || i+1 == BadBlockIno {
			_ = v.WalkBlocks(&n, func(ref BlockRef) bool {
				return ref.Index*int64(v.format.blockSize) < int64(n.Size) && v.geometry.IsData(ref.Block) && held.Add(ref.Block)
			})
		}
	}
	return held
}

// followChain adds a free list's blocks to known, for as long as its pieces
// are valid, and reports whether it reached the list's proper end.
func (v *Volume) followChain(c Chain, known bitmap.Set[Block]) (complete bool) {
	f, sector := v.format, make([]byte, disk.Sector)
	for links := v.newBlockSet(); f.validChain(&c, v.geometry); c = f.DecodeChain(sector) {
		for _, b := range c.Blocks[1:c.Count] {
			known.Add(b)
		}
		if c.Blocks[0] == 0 {
			return true
		}
		known.Add(c.Blocks[0])
		if !links.Add(c.Blocks[0]) || disk.ReadFull(v.dev, sector, f.Offset(c.Blocks[0])) != nil {
			return false
		}
		if f.row.EmptyLastChain && f.DecodeChain(sector).Count == 0 {
			return true
		}
	}
	return false
}

// findChain looks through the first blocks that are not held for a full piece
// of a free list that lists only such blocks, in any of the formats.
func (v *Volume) findChain(formats []Format, held bitmap.Set[Block]) (Format, Chain) {
	const mostBlocks = 2000 // More than an interleaved cylinder.
	sector, tried := make([]byte, disk.Sector), 0
	for b := v.geometry.FirstData; b < v.geometry.Blocks && tried < mostBlocks; b++ {
		if held.Has(b) {
			continue
		}
		tried++
		if disk.ReadFull(v.dev, sector, v.format.Offset(b)) != nil {
			continue
		}
		for _, f := range formats {
			if c := f.DecodeChain(sector); f.fullChain(&c, v.geometry) && !listsAny(&c, held) {
				return f, c
			}
		}
	}
	return Format{}, Chain{}
}

func listsAny(c *Chain, set bitmap.Set[Block]) bool {
	for _, b := range c.Blocks[:c.Count] {
		if set.Has(b) {
			return true
		}
	}
	return false
}
