package recognise

import "slices"

// survey works out the geometry from the i-list, the free list and the size of
// the medium. It keeps v's where that stands up to the evidence. A broken free
// list is picked up again at a piece of any of the kinds.
func (v view) survey(kinds []Chain) Geometry {
	medium := v.room()
	if v.surplus() == 0 {
		medium = v.Blocks
	}
	if v.FirstData >= medium && !v.super.Magic && !v.validPiece(v.super.List) {
		v.Geometry = Geometry{} // It is noise that happens to be possible.
	}
	if v.possible(v.Geometry) && v.Blocks > medium && !v.ilistHoldsDirectory() && v.surveyBlocks(v.Blocks, medium, kinds) > medium {
		return v.Geometry // It is truncated, so the evidence is incomplete.
	}
	g := Geometry{FirstData: v.surveyFirstData(medium), Blocks: medium}
	if v.Blocks <= maxBlocks {
		g.Blocks = max(medium, v.Blocks)
	}
	if v.possible(g) {
		g.Blocks = v.within(g).surveyBlocks(v.Blocks, medium, kinds)
	}
	if !v.possible(g) {
		return v.Geometry
	}
	return g
}

// ilistHoldsDirectory reports whether a directory's first block lies before the
// stated end of the i-list, which is then wrong.
func (v view) ilistHoldsDirectory() bool {
	for ino, n := range v.inodes() {
		if n.Kind == Directory && n.Addr[0] < v.FirstData && v.opensDirectory(ino, n) {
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
func (v view) surveyFirstData(medium Block) Block {
	stated, limit := v.FirstData, min(v.maxFirstData(), medium-min(medium, 1))
	if limit <= firstIList {
		return stated
	}
	for ino, n := range v.within(Geometry{limit, medium}).inodes() {
		if v.inodeOffset(ino) >= v.offset(limit) {
			break
		}
		if ino >= rootIno && n.Kind == Directory && n.Addr[0] < limit && v.opensDirectory(ino, n) {
			limit = n.Addr[0]
		}
	}
	costs := v.within(Geometry{limit, medium}).inclusionCosts()
	best := firstIList + 1
	var cost, least, statedCost int64
	for end := best + 1; end <= limit; end++ {
		if cost += costs[end-1]; cost <= least {
			best, least = end, cost
		}
		if end == stated {
			statedCost = cost
		}
	}
	if stated > firstIList && stated <= limit && v.firstDataStands(Geometry{best, medium}, statedCost-least < addressWorth) {
		return stated
	}
	return best
}

// inclusionCosts returns, for each block before v's data, the cost of counting
// it in the i-list.
func (v view) inclusionCosts() []int64 {
	costs, anywhere := make([]int64, v.FirstData), v.within(Geometry{firstIList + 1, v.Blocks})
	claimed, filled, junk, entered := v.newSet(), v.newSet(), v.newSet(), v.newSet()
	for ino, n := range v.inodes() {
		home := v.blockAt(v.inodeOffset(ino))
		filled.Add(home)
		_, opensDirectory := v.dots(v.rawInode(ino))
		astray := func(b Block) bool { return b != 0 && (b <= home || b >= v.Blocks) }
		switch {
		case n.Kind == Free:
		case opensDirectory:
			claimed.Add(home)
		// Without a time, it may be the last bytes of a file.
		case !n.plausible() || slices.ContainsFunc(v.addresses(n), astray) || n.Mtime == 0 && !anywhere.fitsItsSize(n):
			junk.Add(home)
		default:
			costs[home] -= inodeWorth
			v.walk(n, func(r ref) bool {
				if r.block < v.FirstData {
					claimed.Add(r.block)
				}
				return r.level > 0 && anywhere.isData(r.block) && entered.Add(r.block)
			}, nil)
		}
	}
	for b := range v.FirstData {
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

// tooManyAstray is how many addresses outside the data area cannot be damage.
const tooManyAstray = 8

// firstDataStands decides between the stated end of the i-list and the best
// one. Junk among the inodes is no reason to shorten it: only blocks that
// files and the free list hold are.
func (v view) firstDataStands(g Geometry, nearlyAsGood bool) bool {
	stated, best, wide := v.FirstData, g.FirstData, v.within(g)
	if best >= stated {
		return nearlyAsGood || !wide.namesInodesFrom(stated)
	}
	held := wide.heldBlocks()
	wide.addList(v.super.List, v.Chain, held)
	count := countIn(held, best, stated)
	return nearlyAsGood && count < tooManyAstray && (count < 2 || 2*count <= stated-best)
}

// namesInodesFrom reports whether a directory names a plausible inode that
// lies in block from or beyond.
func (v view) namesInodesFrom(from Block) bool {
	for ino := range v.names() {
		if n := v.inode(ino); v.inodeOffset(ino) >= v.offset(from) && n.plausible() {
			return true
		}
	}
	return false
}
