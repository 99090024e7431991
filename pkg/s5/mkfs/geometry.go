package mkfs

import (
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
)

// inodeLimit is the original's, before it is rounded down to whole blocks.
const inodeLimit = 65500

func (p *Plan) inodesPerBlock() int64 { return int64(p.Format().BlockSize() / s5.InodeSize) }

// chooseGeometry sizes the i-list, the volume and lost+found.
func (p *Plan) chooseGeometry() {
	if p.opts.LostFound > 0 {
		p.enlargeLostFound(int64(p.opts.LostFound), s5.MaxBlocks)
	}
	blocks := p.opts.Size / int64(p.Format().BlockSize())
	firstData := int64(s5.FirstIList) + p.chooseIList(blocks)
	needed := firstData + p.used
	if p.opts.Size == 0 {
		blocks = p.withHeadroom(needed)
	}
	if needed > blocks {
		p.refuseBlocks(needed, blocks, firstData)
		return
	}
	p.geometry = s5.Geometry{FirstData: s5.Block(firstData), Blocks: s5.Block(blocks)}
	if p.opts.LostFound == 0 && p.lostFound != nil {
		spare := min(p.freeBlocks(), max(0, int64(p.Format().DirectAddrs())-p.lostFound.data))
		p.enlargeLostFound(int64(p.Format().Inodes(p.geometry))/8, spare)
	}
}

// chooseIList returns the length of the i-list of a volume of so many blocks,
// or of one that is fitted to the tree.
func (p *Plan) chooseIList(blocks int64) int64 {
	per, used, asked := p.inodesPerBlock(), p.usedInodes(), int64(p.opts.Inodes)
	least, most := divideUp(used, per), inodeLimit/per
	switch {
	case least > most:
		p.refuse(nil, LimitInodes, "%d inodes are needed, and no volume of %d-byte blocks has more than %d", used, p.Format().BlockSize(), most*per)
		return most
	case asked > 0 && used > max(asked, per):
		p.refuse(nil, LimitInodes, "%d inodes are needed, and the volume would have %d", used, max(1, asked/per)*per)
		return least
	case asked > 0:
		return min(max(asked/per, least), most)
	}
	ilist := divideUp(used+used/8+16, per)
	if p.opts.Size > 0 {
		if usual := blocks / 4 / per; usual >= least {
			ilist = usual
		}
		// Inodes that nobody asked for give way to the files.
		ilist = min(ilist, blocks-int64(s5.FirstIList)-p.used)
	}
	return min(p.checkableIList(max(ilist, least), least), most)
}

// checkableIList moves the length of an i-list, which must stay at least least,
// to one that the dialect's own checker can handle, if there is one.
func (p *Plan) checkableIList(ilist, least int64) int64 {
	traits, per := p.Format().Traits(), p.inodesPerBlock()
	shunned, checked := int64(traits.ShunnedInodes)/per, int64(traits.CheckedInodes)/per
	switch {
	case shunned == 0 || ilist < shunned || least > checked:
		return ilist
	case ilist < checked && least < shunned:
		return shunned - 1
	}
	return checked
}

// withHeadroom adds a sixteenth, and makes whole sectors on any medium.
func (p *Plan) withHeadroom(blocks int64) int64 {
	const least, largestSector = 32, 4096
	unit := int64(max(1, largestSector/p.Format().BlockSize()))
	return min(divideUp(blocks+max(least, blocks/16), unit)*unit, s5.MaxBlocks)
}

func (p *Plan) refuseBlocks(needed, blocks, firstData int64) {
	size := int64(p.Format().BlockSize())
	if needed > s5.MaxBlocks {
		p.refuse(nil, LimitBlocks, "%d blocks of %d bytes are needed, and no volume has more than %d", needed, size, s5.MaxBlocks)
		return
	}
	p.refuse(nil, LimitBlocks, "%d blocks of %d bytes are needed (%d sectors), %d of them for the superblock and inodes, and the volume would have %d",
		needed, size, needed*size/disk.Sector, firstData, blocks)
}
