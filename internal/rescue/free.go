package rescue

import (
	"bytes"
	"fmt"
	"iter"
	"slices"

	"github.com/s5progs/s5progs/internal/bitmap"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
)

// isBlank reports whether p holds only zeros, or only what formatting leaves.
func isBlank(p []byte) bool {
	return len(p) == 0 || bytes.IndexByte([]byte{0, 0xe5, 0xf6, 0xff}, p[0]) >= 0 && bytes.Equal(p[1:], p[:len(p)-1])
}

// saveFreeBlocks saves the blocks that no file holds and that are not blank,
// and a list of their numbers. Removing a file stacks its blocks on the free
// list, the last first, so they are together and in order as the list gives
// them out. Those that the list has lost follow, in ascending order.
func (v *volume) saveFreeBlocks(blocks, numbers *extra) {
	f := v.found.Format()
	wanted, block := v.unheldData(), make([]byte, f.BlockSize())
	save := func(b s5.Block, isLink bool) {
		if !wanted.Has(b) || blocks.err != nil || v.ctx.Err() != nil {
			return
		}
		wanted.Remove(b)
		disk.Salvage(v.medium, block, f.Offset(b))
		// A system writes a link over one sector or more, padded with zeros.
		if isLink && isBlank(block[disk.Sector:]) && isBlank(block[f.ChainSize():disk.Sector]) {
			return
		}
		v.medium.addFlaws((*ranges)(&blocks.Untrusted), disk.Extent{Offset: f.Offset(b), Length: int64(len(block))}, blocks.Size)
		_, _ = blocks.Write(block)
		fmt.Fprintln(numbers, b)
	}
	for b, isLink := range freeList(v.found) {
		save(b, isLink)
	}
	for b := range wanted.All() {
		save(b, false)
	}
}

// unheldData returns the blocks that no file holds and that are not blank.
func (v *volume) unheldData() bitmap.Set[s5.Block] {
	f, g := v.found.Format(), v.found.Geometry()
	found, buf := bitmap.New[s5.Block](int(g.Blocks)), make([]byte, 256<<10)
	end := s5.Block(min(int64(g.Blocks), f.BlocksFor(v.medium.held())))
	for b := g.FirstData; b < end && v.ctx.Err() == nil; {
		if !v.held.Has(b) { // Skip the holes of a sparse image.
			b = max(b, s5.Block(disk.NextData(v.source.FS.Device(), f.Offset(b))/int64(f.BlockSize())))
		}
		first := b
		for b < end && !v.held.Has(b) && f.Offset(b-first) < int64(len(buf)) {
			b++
		}
		if b == first {
			b++
			continue
		}
		run := buf[:f.Offset(b-first)]
		disk.Salvage(v.medium, run, f.Offset(first))
		for block := range slices.Chunk(run, f.BlockSize()) {
			if !isBlank(block) {
				found.Add(first)
			}
			first++
		}
	}
	return found
}

// freeList yields the free blocks in the order of their allocation, as far as
// the list makes sense, and whether each holds the list's next piece.
func freeList(v *s5.Volume) iter.Seq2[s5.Block, bool] {
	return func(yield func(s5.Block, bool) bool) {
		f, g := v.Format(), v.Geometry()
		links, raw := bitmap.New[s5.Block](int(g.Blocks)), make([]byte, f.ChainSize())
		for piece := v.Superblock().Free; piece.Count > 0 && piece.Count <= uint32(f.ChainLength()); {
			for _, b := range slices.Backward(piece.Blocks[1:piece.Count]) {
				if !yield(b, false) {
					return
				}
			}
			link := piece.Blocks[0]
			if !g.IsData(link) || !links.Add(link) {
				return
			}
			disk.Salvage(v.Device(), raw, f.Offset(link))
			if piece = f.DecodeChain(raw); !yield(link, piece.Count <= uint32(f.ChainLength())) {
				return
			}
		}
	}
}
