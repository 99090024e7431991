package edit

import (
	"fmt"
	"slices"
	"syscall"

	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/internal/freelist"
)

// firstOrdinary is the first inode without a fixed meaning.
const firstOrdinary = int(s5.RootIno) + 1

func (e *Editor) needBlocks(count int64) error {
	if free := max(0, int64(e.super.FreeBlocks)+e.passedOver-int64(e.overhang)); count > free {
		return refuse(syscall.ENOSPC, "no space left on the volume (%d-byte blocks needed: %d, left: %d)", e.blockSize(), count, free)
	}
	return nil
}

// takeBlock pops the free list. The caller has asked needBlocks.
func (e *Editor) takeBlock() s5.Block {
	list := &e.super.Free
	if list.Count == 0 || int(list.Count) > e.format.ChainLength() || !e.super.IsData(list.Blocks[list.Count-1]) {
		e.fail(fmt.Errorf("%w: the free list has changed since it was checked", s5.ErrDamaged))
		return 0
	}
	list.Count--
	e.super.FreeBlocks--
	b := list.Blocks[list.Count]
	if list.Count == 0 {
		chain := make([]byte, e.format.ChainSize())
		e.read(chain, e.format.Offset(b))
		*list, e.spent[b] = e.format.DecodeChain(chain), chain
	}
	if b >= e.super.Blocks-e.overhang {
		e.freedBlocks, e.passedOver = append(e.freedBlocks, b), e.passedOver+1
		return e.takeBlock()
	}
	return b
}

// returnBlocks pushes the freed blocks, the last first, so that they are taken
// again in the order in which their files had them.
func (e *Editor) returnBlocks() {
	if len(e.freedBlocks) == 0 {
		return
	}
	list := freelist.NewBuilder(e.out.dev, e.format)
	if e.super.Free.Count > 0 {
		list.Head = e.super.Free
	}
	for _, b := range slices.Backward(e.freedBlocks) {
		if e.err == nil {
			e.fail(list.Free(b))
		}
	}
	e.super.Free = list.Head
	e.super.FreeBlocks += list.Total
}

func (e *Editor) needInode() error {
	if e.super.FreeInodes == 0 {
		return refuse(syscall.ENOSPC, "no space left on the volume: all its %d inodes are in use", e.volume.Inodes())
	}
	return nil
}

func (e *Editor) isFree(ino s5.Ino) bool {
	if int(ino) < firstOrdinary || ino > e.volume.Inodes() || e.badInodes.Has(ino) {
		return false
	}
	if n := e.inodes[ino]; n != nil {
		return n.Mode == 0 && !n.changed
	}
	n, err := e.volume.Inode(ino)
	return err == nil && n.Mode == 0
}

// takeInode pops the superblock's cache, which is only a hint. The caller has
// asked needInode.
func (e *Editor) takeInode() (s5.Ino, error) {
	sb := &e.super
	for {
		if sb.CachedInodes == 0 || sb.CachedInodes > s5.InodeCacheLength || sb.InodeCache[sb.CachedInodes-1] == 0 {
			e.refillInodeCache()
		}
		if sb.CachedInodes == 0 {
			e.fail(fmt.Errorf("%w: the inodes have changed since they were checked", s5.ErrDamaged))
			return 0, e.err
		}
		sb.CachedInodes--
		if ino := sb.InodeCache[sb.CachedInodes]; e.isFree(ino) {
			sb.FreeInodes--
			return ino, nil
		}
	}
}

// refillInodeCache puts the lowest free inode on top.
func (e *Editor) refillInodeCache() {
	found := e.super.InodeCache[:0]
	for ; e.lowestFree <= int(e.volume.Inodes()) && len(found) < s5.InodeCacheLength; e.lowestFree++ {
		if e.isFree(s5.Ino(e.lowestFree)) {
			found = append(found, s5.Ino(e.lowestFree))
		}
	}
	slices.Reverse(found)
	e.super.CachedInodes = uint16(len(found))
}

func (e *Editor) returnInodes() {
	sb := &e.super
	for _, n := range e.freedInodes {
		if e.badInodes.Has(n.ino) {
			continue
		}
		sb.FreeInodes++
		e.lowestFree = min(e.lowestFree, int(n.ino))
		if sb.CachedInodes < s5.InodeCacheLength {
			sb.InodeCache[sb.CachedInodes] = n.ino
			sb.CachedInodes++
		} else if bottom := sb.InodeCache[0]; n.ino < bottom {
			// System V resumes its search of the i-list from the bottom slot.
			sb.InodeCache[0], e.lowestFree = n.ino, min(e.lowestFree, int(bottom))
		}
	}
	// Linux reads SVR4's cache one slot too high, and uses what it finds there
	// without looking at the inode. A zero makes it search for itself.
	clear(sb.InodeCache[min(sb.CachedInodes, s5.InodeCacheLength):])
}
