package recognise

import (
	"iter"

	"github.com/s5progs/s5progs/pkg/disk"
)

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
