package worm

import (
	"bytes"
	"math"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
)

// A gap is the blocks from a damaged superblock to the next sound one, or to
// the last that is written.
type gap struct {
	from, to Block
	resumes  bool    // A sound superblock is at to.
	tables   []Block // Blocks that look like the first of a transaction's inodes.
}

// scanGap is not misled by an image stored as a file, whose superblocks are
// not where they say they are.
func scanGap(dev disk.Device, g geometry, from Block) gap {
	found, whole := gap{from: from, to: from + 1}, true
	rest := within(dev, disk.Extent{Offset: g.offset(from) + int64(g), Length: g.bytes(math.MaxInt32 - 1 - int64(from))})
	for offset, piece := range chunks(dev, rest, g.bytes(g.blocks(32<<10)), &whole) {
		for at := Block(offset / int64(g)); len(piece) >= int(g); at, piece = at+1, piece[g:] {
			if bytes.HasPrefix(piece, []byte(superMagic)) {
				if s, err := decodeSuperblock(piece); err == nil && s.checkLink(at, g) == nil {
					found.to, found.resumes = at, true
					return found
				}
			}
			if hasInodeMagic(piece) && nameOffset(piece) == 0 {
				found.tables = append(found.tables, at)
			}
			if !disk.IsZero(piece[:g]) {
				found.to = at + 1
			}
		}
	}
	return found
}

// bridge goes past a damaged superblock, and returns the next sound one. It
// recovers the transactions between from their inodes, working backwards.
func (c *chain) bridge(dev disk.Device, g geometry, damaged Block) (next Block, more bool) {
	found := scanGap(dev, g, damaged)
	model := superblock{BlockSize: uint16(g), Version: versionChain, Blocks: int32(found.to)}
	if len(c.links) > 0 {
		model = c.last().superblock
	}
	var guesses []link
	end := found.to
	for _, at := range slices.Backward(found.tables) {
		if at >= end { // In the data of the one just recovered.
			continue
		}
		s, ok := guessSuperblock(dev, model, at, end)
		// The last name's NUL may have a blank block to itself.
		if !ok || s.Self < damaged || s.Next != end && (found.resumes || s.Next != end+1) {
			break
		}
		guesses, end = append(guesses, link{superblock: s, guessed: true}), s.Self
	}
	const leastWithFiles = 3
	if end-damaged >= leastWithFiles {
		c.passed = append(c.passed, problemf(CodeLost, damaged, "any files written from here to block %d are lost", end-1))
	}
	if end > damaged && (len(c.links) > 0 || len(guesses) > 0 || found.resumes) {
		// An empty stand-in keeps the later transactions' numbers.
		model.Self, model.Next, model.Inodes, model.Ext = damaged, end, 0, extension{}
		guesses = append(guesses, link{superblock: model, guessed: true})
	}
	slices.Reverse(guesses)
	c.links = append(c.links, guesses...)
	return found.to, found.resumes
}

// guessSuperblock works out the superblock of a transaction whose inodes start
// at a block, and whose names end near another.
func guessSuperblock(dev disk.Device, s superblock, at, end Block) (superblock, bool) {
	g := s.geometry()
	count, lastName := countInodes(dev, disk.Extent{Offset: g.offset(at), Length: g.offset(end - at)})
	s.InodesAt, s.Inodes, s.NameBytes = at, count, int32(min(g.offset(end-at), math.MaxInt32))
	text := newTableReader(dev, s.table()).text + "\x00"
	if lastName >= int64(len(text)) {
		return s, false
	}
	s.NameBytes = int32(lastName) + int32(bytes.IndexByte([]byte(text[lastName:]), 0)) + 1
	s.Next = Block(s.metadataEnd())
	s.NextData, s.Free = s.Next+1, s.Blocks-int32(s.Next)

	// A checksum that matches proves that the transaction was marked.
	s.Ext = newExtension(KindUnknown)
	records, problem := appendMetadata(nil, dev, &s)
	if problem != nil {
		s.Ext = extension{}
		records, problem = appendMetadata(nil, dev, &s)
	}
	s.Self = firstOwnBlock(records, g, at) - 1
	return s, problem == nil
}

// countInodes counts the inodes at the start of an extent whose names ascend,
// which stale ones after them do not.
func countInodes(dev disk.Device, e disk.Extent) (count int32, lastName int64) {
	r := tableReader{table: table{inodes: e}, dev: dev}
	for index, raw := range r.rawInodes() {
		if !hasInodeMagic(raw) || index > 0 && nameOffset(raw) <= lastName {
			break
		}
		count, lastName = count+1, nameOffset(raw)
	}
	return count, lastName
}

// firstOwnBlock returns where a transaction's data starts. Its own data runs
// up to its inodes; that of a renamed file ends sooner.
func firstOwnBlock(records []record, g geometry, inodesAt Block) Block {
	first := inodesAt
	for _, r := range slices.Backward(records) {
		if r.block >= 0 && r.end(g) == int64(first) {
			first = r.block
		}
	}
	return first
}
