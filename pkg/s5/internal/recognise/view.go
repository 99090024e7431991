package recognise

import (
	"iter"
	"slices"

	"github.com/s5progs/s5progs/internal/bitmap"
	"github.com/s5progs/s5progs/pkg/disk"
)

type blockSet = bitmap.Set[Block]

// A medium reads a device, giving zeros for what is not there, and remembers
// what it has read of the i-list.
type medium struct {
	dev    disk.Device
	chunks map[int64][]byte
}

const chunkSize = 8 << 10

func newMedium(dev disk.Device) *medium { return &medium{dev, map[int64][]byte{}} }

func (m *medium) fill(p []byte, off int64) []byte {
	clear(p)
	if from, to := max(off, 0), min(off+int64(len(p)), m.dev.Size()); from < to {
		disk.Salvage(m.dev, p[from-off:to-off], from)
	}
	return p
}

func (m *medium) read(off int64, length int) []byte { return m.fill(make([]byte, length), off) }

func (m *medium) sector(off int64) []byte { return m.read(off, disk.Sector) }

// cached returns the bytes from off to the end of their chunk.
func (m *medium) cached(off int64) []byte {
	start := off - off%chunkSize
	if m.chunks[start] == nil {
		m.chunks[start] = m.read(start, chunkSize)
	}
	return m.chunks[start][off-start:]
}

// A view is a medium as one layout and one geometry see it.
type view struct {
	*medium
	*Layout
	Geometry
	super *Superblock
	// narrow makes the entries of indirect blocks 16 bits wide.
	narrow bool
}

func (v view) within(g Geometry) view {
	v.Geometry = g
	return v
}

func (v view) newSet() blockSet { return bitmap.New[Block](int(v.Blocks)) }

// room returns how many blocks the device holds.
func (v view) room() Block { return v.blockAt(v.dev.Size()) }

// surplus returns by how many bytes the device is longer than the volume.
func (v view) surplus() int64 {
	surplus := v.dev.Size() - v.offset(v.Blocks)
	if surplus == -v.offset(v.Overhang) {
		return 0
	}
	return surplus
}

func (v view) lastIno() Ino {
	return Ino(min(maxInodes, max(0, v.offset(v.FirstData)-v.offset(firstIList))/inodeSize))
}

func (v view) rawInode(ino Ino) []byte { return v.cached(v.inodeOffset(ino))[:inodeSize] }

// inode returns a free inode for a number that is out of range.
func (v view) inode(ino Ino) Inode {
	if ino == 0 || ino > v.lastIno() {
		return Inode{}
	}
	return v.Inode(v.rawInode(ino))
}

// inodes yields those that are not all zeros.
func (v view) inodes() iter.Seq2[Ino, *Inode] {
	return func(yield func(Ino, *Inode) bool) {
		var n Inode
		for i := range v.lastIno() {
			if raw := v.rawInode(i + 1); !disk.IsZero(raw) {
				if n = v.Inode(raw); !yield(i+1, &n) {
					return
				}
			}
		}
	}
}

// opensDirectory reports whether n's first block begins with "." naming ino,
// and "..".
func (v view) opensDirectory(ino Ino, n *Inode) bool {
	if v.offset(n.Addr[0]) <= v.inodeOffset(ino) {
		return false
	}
	self, ok := v.dots(v.read(v.offset(n.Addr[0]), 2*entrySize))
	return ok && self == ino
}

// A ref is one of a file's addresses.
type ref struct {
	block Block
	level int   // 0 for data, and 1 to 3 for an indirect block.
	index int64 // The first of the file's blocks that it reaches.
}

func (v view) perIndirect() int {
	if v.narrow {
		return v.BlockSize / 2
	}
	return v.BlockSize / 4
}

// span returns how many data blocks one address of the given level reaches.
func (v view) span(level int) int64 {
	span := int64(1)
	for range level {
		span *= int64(v.perIndirect())
	}
	return span
}

// indirect decodes an indirect block, up to its last entry that is not a hole.
func (v view) indirect(p []byte) []Block {
	width := v.BlockSize / v.perIndirect()
	used := len(p)
	for step := 64; step >= width; step /= 2 {
		for used >= step && disk.IsZero(p[used-step:used]) {
			used -= step
		}
	}
	list := make([]Block, used/width)
	for i := range list {
		if v.narrow {
			list[i] = Block(v.Uint16(p[2*i:]))
		} else {
			list[i] = Block(v.Uint32(p[4*i:]))
		}
	}
	return list
}

// isList reports whether most entries that are not holes are data blocks.
func (v view) isList(entries []Block) bool {
	balance := 0
	for _, b := range entries {
		if v.isData(b) {
			balance++
		} else if b != 0 {
			balance--
		}
	}
	return balance > 0
}

// refs yields the addresses in n itself, holes too.
func (v view) refs(n *Inode) iter.Seq[ref] {
	return func(yield func(ref) bool) {
		index := int64(0)
		for slot, b := range v.addresses(n) {
			level := max(0, slot-v.Direct+1)
			if !yield(ref{b, level, index}) {
				return
			}
			index += v.span(level)
		}
	}
}

// walk visits each of n's addresses that is not a hole. If visit returns true
// for an indirect block, that is read, and its entries come next unless vet
// objects. It is for visit to see that a loop ends.
func (v view) walk(n *Inode, visit func(ref) bool, vet func(r ref, raw []byte, entries []Block) bool) {
	var raw []byte
	var descend func(ref)
	descend = func(r ref) {
		if r.block == 0 || !visit(r) || r.level == 0 {
			return
		}
		if raw == nil {
			raw = make([]byte, v.BlockSize)
		}
		entries, span := v.indirect(v.fill(raw, v.offset(r.block))), v.span(r.level-1)
		if vet == nil || vet(r, raw, entries) {
			for i, b := range entries {
				descend(ref{b, r.level - 1, r.index + int64(i)*span})
			}
		}
	}
	for r := range v.refs(n) {
		descend(r)
	}
}

// names yields the entries of every directory, but for the dots. It reads no
// block twice.
func (v view) names() iter.Seq2[Ino, string] {
	return func(yield func(Ino, string) bool) {
		seen, block, more := v.newSet(), make([]byte, v.BlockSize), true
		for _, dir := range v.inodes() {
			if dir.Kind != Directory {
				continue
			}
			v.walk(dir, func(r ref) bool {
				if !more || r.index >= v.blocksFor(dir) || !v.isData(r.block) || !seen.Add(r.block) {
					return false
				} else if r.level > 0 {
					return true
				}
				p := v.fill(block, v.offset(r.block))[:min(int64(len(block)), int64(dir.Size)-r.index*int64(len(block)))]
				for ; more && len(p) >= entrySize; p = p[entrySize:] {
					ino, name := v.Entry(p)
					more = ino == 0 || name == "." || name == ".." || yield(ino, name)
				}
				return false
			}, nil)
		}
	}
}

// validPiece reports whether piece lists distinct data blocks, but for a link
// of 0.
func (v view) validPiece(piece []Block) bool {
	for i, b := range piece {
		if !v.isData(b) && (i > 0 || b != 0) || slices.Contains(piece[:i], b) {
			return false
		}
	}
	return len(piece) > 0
}

// fullPiece decodes p if it is a full and valid piece of such a chain.
func (v view) fullPiece(p []byte, c Chain) []Block {
	if piece := v.piece(p, c); len(piece) == c.Length && v.validPiece(piece) {
		return piece
	}
	return nil
}

// follow visits a free list's pieces for as long as they are valid and visit
// agrees. The first has no block. It returns the block at which the list broke,
// if any, and whether it reached the proper end.
func (v view) follow(piece []Block, c Chain, visit func(at Block, piece []Block) bool) (broken Block, complete bool) {
	sector := make([]byte, disk.Sector)
	for at, links := Block(0), v.newSet(); ; {
		switch {
		case !v.validPiece(piece):
			return at, false
		case !visit(at, piece):
			return 0, false
		case piece[0] == 0:
			return 0, true
		case !links.Add(piece[0]):
			return 0, false
		}
		at = piece[0]
		if piece = v.piece(v.fill(sector, v.offset(at)), c); v.EmptyLastChain && piece != nil && len(piece) == 0 && at < v.room() {
			return 0, true
		}
	}
}

// addList adds a free list's blocks to known, and reports whether it is complete.
func (v view) addList(piece []Block, c Chain, known blockSet) bool {
	_, complete := v.follow(piece, c, func(_ Block, piece []Block) bool {
		for _, b := range piece {
			if b != 0 {
				known.Add(b)
			}
		}
		return true
	})
	return complete
}

// heldBlocks returns the blocks that plausible inodes hold within their sizes.
func (v view) heldBlocks() blockSet {
	held := v.newSet()
	for ino, n := range v.inodes() {
		if n.plausible() || ino == badBlockIno {
			v.walk(n, func(r ref) bool { return r.index < v.blocksFor(n) && v.isData(r.block) && held.Add(r.block) }, nil)
		}
	}
	return held
}

// findPiece looks through the first blocks that are not held for a full piece
// of a free list that lists only such blocks, in any of the kinds of chain.
func (v view) findPiece(kinds []Chain, held blockSet) (Chain, []Block) {
	const mostBlocks = 2000 // More than an interleaved cylinder.
	sector, tried := make([]byte, disk.Sector), 0
	for b := v.FirstData; b < v.Blocks && tried < mostBlocks; b++ {
		if held.Has(b) {
			continue
		}
		tried++
		v.fill(sector, v.offset(b))
		for _, c := range kinds {
			if piece := v.fullPiece(sector, c); piece != nil && !slices.ContainsFunc(piece, held.Has) {
				return c, piece
			}
		}
	}
	return Chain{}, nil
}

func count[T any](list []T, test func(T) bool) (n int) {
	for _, x := range list {
		if test(x) {
			n++
		}
	}
	return n
}
