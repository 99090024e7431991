package recognise

import "github.com/s5progs/s5progs/pkg/disk"

// faults are how a file's addresses fail to fit its size.
type faults struct {
	garbled bool  // An address is out of range or past the end, or an indirect block is something else.
	lost    bool  // An indirect block is blank or noise.
	blank   bool  // It is all zeros, which is legal.
	holes   int64 // How many blocks it lacks at its end.
}

func (f faults) none() bool { return f == faults{} }

// trace follows a file's addresses. It gives those that are in range to claim,
// which must refuse one that loops, and the entries of each indirect block to
// check.
func (v view) trace(n *Inode, claim func(ref) bool, check func(b Block, entries []Block, inPlace bool)) (f faults) {
	blocks, reached := v.blocksFor(n), int64(0)
	f.garbled = !v.slotsFit(n)
	v.walk(n, func(r ref) bool {
		f.garbled = f.garbled || !v.isData(r.block) || r.index >= blocks
		if r.level == 0 {
			reached = r.index + 1
		}
		if !v.isData(r.block) {
			return false
		}
		first := claim(r)
		f.lost = f.lost || !first && r.level > 0
		return first
	}, func(r ref, raw []byte, entries []Block) bool {
		inPlace := v.isList(entries) && !v.listsData(r, entries, blocks)
		if check(r.block, entries, inPlace); !inPlace {
			lost := isLost(raw[:disk.Sector])
			f.blank = f.blank || len(entries) == 0
			f.lost, f.garbled = f.lost || lost, f.garbled || !lost
		}
		return inPlace
	})
	f.holes = max(0, blocks-reached)
	return f
}

// listsData reports whether a block that should list indirect blocks, for a file
// of so many blocks, is some other list: too long, and of something else.
func (v view) listsData(r ref, entries []Block, blocks int64) bool {
	const long = 8 // In such a list, one entry may lead to a list by chance.
	other := func(b Block) bool { return v.isData(b) && !v.isList(v.indirect(v.sector(v.offset(b)))) }
	return r.level > 1 && r.index+int64(len(entries)-1)*v.span(r.level-1) >= blocks &&
		(other(entries[0]) || len(entries) > long && other(entries[len(entries)/2]))
}

// slotsFit reports whether n's own addresses are in range and within its size.
func (v view) slotsFit(n *Inode) bool {
	if n.Kind == Pipe || n.Kind == Special {
		return true
	}
	for r := range v.refs(n) {
		if r.block != 0 && (!v.isData(r.block) || r.index >= v.blocksFor(n)) {
			return false
		}
	}
	return count(n.Addr[len(v.addresses(n)):], func(b Block) bool { return b != 0 }) == 0
}

// fitsItsSize reports whether n has data, and just the addresses, up to the first
// indirect one, that its size calls for.
func (v view) fitsItsSize(n *Inode) bool {
	return n.Size > 0 && v.listsExactly(n.Addr[:v.Direct+1], v.blocksFor(n))
}

// indirectFits reports whether n's first indirect block lists just the blocks
// that its size calls for.
func (v view) indirectFits(n *Inode) bool {
	want := min(v.blocksFor(n)-int64(v.Direct), v.span(1))
	listed := v.indirect(v.read(v.offset(n.Addr[v.Direct]), v.BlockSize))
	return int64(len(listed)) == want && v.listsExactly(listed, want)
}

// listsExactly reports whether the first count addresses are data blocks, each
// different from the last, and the others are holes.
func (v view) listsExactly(addresses []Block, count int64) bool {
	for i, b := range addresses {
		if int64(i) < count && (!v.isData(b) || i > 0 && b == addresses[i-1]) || int64(i) >= count && b != 0 {
			return false
		}
	}
	return true
}

// reachesItsEnd reports whether the indirect blocks on the way to n's last block
// are in place, and list nothing after it.
func (v view) reachesItsEnd(n *Inode) (reached bool) {
	last, sound := v.blocksFor(n)-1, true
	v.walk(n, func(r ref) bool {
		sound = sound && v.isData(r.block) && r.index <= last
		reached = reached || r.level == 0 && r.index == last
		return sound && last < r.index+v.span(r.level)
	}, nil)
	return reached && sound
}
