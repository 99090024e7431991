package recognise

import (
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
)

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
