package s5

import "github.com/s5progs/s5progs/pkg/disk"

// landmarks are structures that vouch for a shape without the superblock. Each
// ties an inode to the volume's start.
type landmarks struct {
	// root is set if the root's first block opens with "." and "..".
	root bool
	// count is of directories whose "." names that very inode, and of files
	// whose indirect block lists just the blocks that the size calls for.
	count  int
	lowest Block // The first block that any of them holds.
	// opening is set if inodes 1 and 2 look as they should, and files counts
	// the inodes after them whose addresses fit their sizes.
	opening bool
	files   int
	// dirs is how many of count are directories. missedDirs counts those, but
	// for the root, that do not lead to their entries, and missedFiles the
	// files that do not lead to their indirect blocks.
	dirs, missedDirs, missedFiles int
}

// accidental reports whether more speaks against the landmarks than for them.
// From a wrong start, a file's inode can lead to the indirect block of another
// file of its length, and a few of thousands of directories match by chance.
func (l landmarks) accidental() bool {
	const odds = 16
	return !l.opening && (l.missedDirs > odds*l.dirs || l.dirs == 0 && l.missedFiles > l.count)
}

func (l *landmarks) add(b Block) {
	if l.count++; l.lowest == 0 || b < l.lowest {
		l.lowest = b
	}
}

func (l landmarks) convincing() bool { return l.count > 0 || l.opening && l.files > 2 }

// opensDirectory reports whether n is a directory whose first block begins with
// "." naming ino, and "..".
func (f Format) opensDirectory(dev disk.Device, ino Ino, n *Inode) bool {
	var p [2 * EntrySize]byte
	return f.Offset(n.Addr[0]) > f.InodeOffset(ino) && disk.ReadFull(dev, p[:], f.Offset(n.Addr[0])) == nil &&
		f.DecodeEntry(p[:]) == Entry{ino, "."} && f.DecodeEntry(p[EntrySize:]).Name == ".."
}

func (p *probe) findRoot(f Format) (l landmarks) {
	first := p.sector(f.Offset(FirstIList))
	bad, root := f.DecodeInode(first), f.DecodeInode(first[InodeSize:])
	l.opening = bad.Mode == TypeRegular && bad.Links == 0 && root.Mode.IsDir()
	if root.Mode.IsDir() && f.opensDirectory(p.dev, RootIno, &root) {
		l.root = true
		l.add(root.Addr[0])
	} else if l.opening {
		l.opening = !p.rootOfAnotherStart(f, &root)
	}
	return l
}

// rootOfAnotherStart reports whether root belongs to a volume with another
// block size, which starts elsewhere and so has its i-list in the same place.
func (p *probe) rootOfAnotherStart(f Format, root *Inode) bool {
	for size := int64(disk.Sector); size <= largestBlock && root.Addr[0] > FirstIList; size *= 2 {
		entries := p.sector(f.Offset(FirstIList) + int64(root.Addr[0]-FirstIList)*size)
		if f.DecodeEntry(entries) == (Entry{RootIno, "."}) && f.DecodeEntry(entries[EntrySize:]) == (Entry{RootIno, ".."}) {
			return true
		}
	}
	return false
}

// searchIList adds the landmarks that a volume without a root still has.
func (p *probe) searchIList(formats []Format) {
	const (
		longest = 2*largestBlock + MaxInodes*InodeSize
		enough  = 8
	)
	ilist := make([]byte, min(p.dev.Size(), longest))
	disk.Salvage(p.dev, ilist, 0)
	done := map[shape]bool{}
	for _, f := range formats {
		if done[f.shape()] {
			continue
		}
		done[f.shape()] = true
		l := p.landmarks[f.shape()]
		for ino := RootIno; ino != 0 && f.InodeOffset(ino)+InodeSize <= int64(len(ilist)); ino++ {
			if l.count >= enough && l.dirs > 0 || l.count > 0 && f.InodeOffset(ino) >= f.Offset(l.lowest) {
				break
			}
			raw := ilist[f.InodeOffset(ino):]
			if kind := Mode(f.order.Uint16(raw)).Type(); kind == TypeDir || kind == TypeRegular || ino == RootIno {
				p.weighInode(f, ino, f.DecodeInode(raw), &l)
			}
		}
		if l.accidental() {
			l.count, l.lowest = 0, 0
		}
		p.landmarks[f.shape()] = l
	}
}

func (p *probe) weighInode(f Format, ino Ino, n Inode, l *landmarks) {
	beyond := Geometry{Block(f.InodeOffset(ino)/int64(f.blockSize)) + 1, Block(min(p.dev.Size()/int64(f.blockSize), MaxBlocks))}
	if (n.Mode.IsDir() || ino == RootIno) && beyond.IsData(n.Addr[0]) && f.opensDirectory(p.dev, ino, &n) {
		l.dirs++
		l.add(n.Addr[0])
		return
	}
	if n.Mode.IsDir() && ino != RootIno && n.plausible() && f.fitsItsSize(&n, Geometry{FirstIList + 1, beyond.Blocks}) {
		l.missedDirs++
	}
	blocks := f.BlocksFor(int64(n.Size))
	if !n.plausible() || blocks < 2 || !f.fitsItsSize(&n, beyond) {
		return
	}
	l.files++
	block, listed := make([]byte, f.blockSize), make([]Block, f.PerIndirect())
	if rest := blocks - DirectAddrs; rest > 0 && rest < f.Span(1) && disk.ReadFull(p.dev, block, f.Offset(n.Addr[DirectAddrs])) == nil {
		for i := range listed {
			listed[i] = f.IndirectAt(block, i)
		}
		if listsExactly(listed, rest, beyond) {
			l.add(n.Addr[0])
		} else {
			l.missedFiles++
		}
	}
}

// fitsItsSize reports whether n has data, and just the addresses, up to the first
// indirect one, that its size calls for.
func (f Format) fitsItsSize(n *Inode, g Geometry) bool {
	return n.Size > 0 && listsExactly(n.Addr[:DirectAddrs+1], f.BlocksFor(int64(n.Size)), g)
}

// listsExactly reports whether the first count addresses are data blocks, each
// different from the last, and the others are holes.
func listsExactly(addresses []Block, count int64, g Geometry) bool {
	for i, b := range addresses {
		if int64(i) < count && (!g.IsData(b) || i > 0 && b == addresses[i-1]) || int64(i) >= count && b != 0 {
			return false
		}
	}
	return true
}

// plausible reports whether n looks like an inode in use rather than like
// other data.
func (n *Inode) plausible() bool {
	const mostLinks = 1 << 12
	switch {
	case !n.Mode.Known() || n.Links == 0 || n.Links >= mostLinks || n.Size >= 1<<31:
		return false
	case n.Mode.IsDir():
		return n.Size%EntrySize == 0 && n.Size > 0 && n.Size < 1<<24
	case n.Addresses() == nil:
		return n.Size == 0
	}
	return true
}
