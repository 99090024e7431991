package fsck_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"path"

	"github.com/s5progs/s5progs/pkg/s5"
)

// An invention is a layout that need not be in the table. It writes volumes
// with none of the codec but the byte orders.
type invention struct {
	order                  s5.ByteOrder
	blockSize, superblock  int
	aligned4, magic        bool
	headGap, tailGap       int // Bytes before the free list, and before the time.
	chainLength, countSize int
	inodeSize, inodeGap    int // The gap is before the size.
	direct, addressSize    int
	entrySize, numberSize  int // Of a directory's entries, and an indirect block's.
	root, ilistShift       int
	dataShift              int  // Blocks between where addresses say and the data.
	countsIList            bool // s_isize is a length.
	idle                   int  // Seconds from the last change of an inode to the superblock's time.
	leftover               byte // What unused blocks hold after their first bytes.
}

// twists each take a layout out of the table.
var twists = []struct {
	name  string
	apply func(*rand.Rand, *invention)
}{
	{"addresses", func(r *rand.Rand, l *invention) { l.direct = pick(r, []int{2, 3, 4, 5, 6, 7, 8, 9, 11, 12}) }},
	{"chain-length", func(r *rand.Rand, l *invention) { l.chainLength = pick(r, []int{20, 32, 40, 48, 52, 60}) }},
	{"long-chain", func(r *rand.Rand, l *invention) {
		l.blockSize, l.superblock, l.chainLength = 1024, 1024, pick(r, []int{80, 128, 178})
	}},
	{"chain-count", func(_ *rand.Rand, l *invention) { l.aligned4, l.magic, l.countSize = true, true, 2 }},
	{"tail-fields", func(r *rand.Rand, l *invention) { l.tailGap = 2 + 2*r.IntN(20) }},
	{"head-fields", func(r *rand.Rand, l *invention) { l.headGap = 2 + 2*r.IntN(10) }},
	{"superblock-place", func(r *rand.Rand, l *invention) { l.blockSize, l.superblock = 2048, pick(r, []int{0, 1024, 2048}) }},
	{"no-magic", func(_ *rand.Rand, l *invention) { l.blockSize, l.magic = 1024, false }},
	{"block-size", func(r *rand.Rand, l *invention) { l.blockSize = pick(r, []int{4096, 4096, 8192, 16384}) }},
	{"inode-size", func(r *rand.Rand, l *invention) { l.inodeSize = pick(r, []int{128, 256}) }},
	{"small-inodes", func(_ *rand.Rand, l *invention) { l.inodeSize, l.direct, l.addressSize = 32, 5, 2 }},
	{"inode-fields", func(r *rand.Rand, l *invention) { l.inodeGap, l.direct = pick(r, []int{2, 4}), 8 }},
	{"address-size", func(r *rand.Rand, l *invention) { l.addressSize, l.direct = pick(r, []int{2, 4}), 7 }},
	{"short-numbers", func(_ *rand.Rand, l *invention) { l.numberSize = 2 }},
	{"entry-size", func(r *rand.Rand, l *invention) { l.entrySize = pick(r, []int{32, 64}) }},
	{"root", func(r *rand.Rand, l *invention) { l.root = pick(r, []int{1, 3}) }},
	{"shifted-inodes", func(r *rand.Rand, l *invention) { l.blockSize, l.ilistShift = 1024, pick(r, []int{-1, 1, 2, 6}) }},
	{"counted-inodes", func(_ *rand.Rand, l *invention) { l.countsIList = true }},
	{"all-wider", func(_ *rand.Rand, l *invention) { l.inodeSize, l.addressSize, l.direct, l.entrySize = 128, 4, 7, 32 }},
	{"vax", func(r *rand.Rand, l *invention) {
		l.order, l.aligned4, l.magic, l.countSize = s5.LittleEndian, true, false, 4
		l.blockSize, l.chainLength, l.idle, l.leftover = pick(r, []int{1024, 4096}), 178, 100000, 'x'
		l.superblock, l.headGap = l.blockSize, pick(r, []int{0, 216})
	}},
	{"shifted-data", func(r *rand.Rand, l *invention) { l.dataShift = pick(r, []int{1, 2, 8, 1 + r.IntN(200)}) }},
}

// usualLayout is System V's, or without a magic number System III's.
func usualLayout(r *rand.Rand) invention {
	l := invention{
		order: pick(r, []s5.ByteOrder{s5.LittleEndian, s5.BigEndian, s5.PDPEndian}), blockSize: 512, superblock: 512,
		chainLength: 50, countSize: 2, inodeSize: 64, direct: 10, addressSize: 3, entrySize: 16, numberSize: 4, root: 2,
	}
	if l.magic = l.order != s5.PDPEndian && r.IntN(4) > 0; l.magic {
		l.blockSize = pick(r, []int{512, 1024})
		if l.aligned4 = r.IntN(2) == 0; l.aligned4 {
			l.countSize = 4
		}
	}
	return l
}

// An inventor writes one volume.
type inventor struct {
	invention
	image []byte
	next  int // The next free block.
}

func (w *inventor) put(p []byte, size, value int) {
	switch {
	case size == 2:
		w.order.PutUint16(p, uint16(value))
	case size == 4:
		w.order.PutUint32(p, uint32(value))
	case w.order == s5.LittleEndian:
		p[0], p[1], p[2] = byte(value), byte(value>>8), byte(value>>16)
	case w.order == s5.BigEndian:
		p[0], p[1], p[2] = byte(value>>16), byte(value>>8), byte(value)
	default:
		p[0], p[1], p[2] = byte(value>>16), byte(value), byte(value>>8)
	}
}

func (w *inventor) block(b int) []byte { return w.image[(b+w.dataShift)*w.blockSize:][:w.blockSize] }

// store writes as much of *data as one address of the given level reaches.
func (w *inventor) store(data *[]byte, level int) int {
	b := w.next
	w.next++
	if clear(w.block(b)); level == 0 {
		*data = (*data)[copy(w.block(b), *data):]
	}
	for at := 0; level > 0 && at < w.blockSize && len(*data) > 0; at += w.numberSize {
		w.put(w.block(b)[at:], w.numberSize, w.store(data, level-1))
	}
	return b
}

func (w *inventor) inode(ino int, mode s5.Mode, links int, data []byte) {
	p := w.image[(2+w.ilistShift)*w.blockSize+(ino-1)*w.inodeSize:]
	w.put(p, 2, int(mode))
	w.put(p[2:], 2, links)
	w.put(p[8+w.inodeGap:], 4, len(data))
	for slot := 0; len(data) > 0; slot++ {
		w.put(p[12+w.inodeGap+slot*w.addressSize:], w.addressSize, w.store(&data, max(0, slot-w.direct+1)))
	}
	for at := 52; at < min(64, w.inodeSize); at += 4 {
		w.put(p[at:], 4, int(testTime.Unix()))
	}
}

// invent returns a volume of random files, and their contents by path.
func (l invention) invent(r *rand.Rand) ([]byte, map[string][]byte) {
	const inodes = 128
	blocks, firstData := max(500, 800<<10/l.blockSize)+r.IntN(100), 2+l.ilistShift+(inodes*l.inodeSize+l.blockSize-1)/l.blockSize
	w := inventor{l, make([]byte, (blocks+l.dataShift)*l.blockSize), firstData}
	for b := firstData; b < blocks; b++ {
		w.block(b)[l.blockSize-1] = l.leftover
	}
	type directory struct {
		path       string
		ino, links int
		entries    []byte
	}
	enter := func(d *directory, ino int, name string) {
		entry := make([]byte, l.entrySize)
		w.put(entry, 2, ino)
		copy(entry[2:], name)
		d.entries = append(d.entries, entry...)
	}
	dirs, files := []*directory{{path: ".", ino: l.root, links: 2}}, map[string][]byte{}
	enter(dirs[0], l.root, ".")
	enter(dirs[0], l.root, "..")
	if w.next++; l.root > 1 { // The root's first block is kept for it.
		w.inode(1, s5.TypeRegular, 0, nil)
	}
	last := l.root + 4 + r.IntN(25)
	for ino := l.root + 1; ino <= last; ino++ {
		parent, name := pick(r, dirs), fmt.Sprint("f", ino)
		if enter(parent, ino, name); r.IntN(5) > 0 {
			data := noise(r, r.IntN(pick(r, []int{1, 4, 20})*l.blockSize))
			files[path.Join(parent.path, name)] = data
			w.inode(ino, s5.TypeRegular|0o644, 1, data)
			continue
		}
		d := &directory{path: path.Join(parent.path, name), ino: ino, links: 2}
		enter(d, ino, ".")
		enter(d, parent.ino, "..")
		dirs, parent.links = append(dirs, d), parent.links+1
	}
	for _, d := range dirs {
		resume := 0
		if d.ino == l.root && len(d.entries) <= l.blockSize {
			resume, w.next = w.next, firstData
		}
		w.inode(d.ino, s5.TypeDir|0o755, d.links, d.entries)
		w.next = cmp.Or(resume, w.next)
	}
	w.superblockOf(firstData, blocks, (firstData-2-l.ilistShift)*l.blockSize/l.inodeSize-last)
	return w.image, files
}

func (w *inventor) superblockOf(firstData, blocks, freeInodes int) {
	list := []int{0}
	putList := func(p []byte) {
		for i, b := range list {
			w.put(p[4*i:], 4, b)
		}
	}
	for b := blocks - 1; b >= w.next; b-- {
		if len(list) == w.chainLength {
			w.put(w.block(b), w.countSize, len(list))
			putList(w.block(b)[w.countSize:])
			list = nil
		}
		list = append(list, b)
	}
	p, at := w.image[w.superblock:], 0
	field := func(size, value int) {
		if w.aligned4 && size == 4 {
			at = (at + 3) &^ 3
		}
		w.put(p[at:], size, value)
		at += size
	}
	if w.countsIList {
		firstData -= 2
	}
	field(2, firstData)
	field(4, blocks)
	at += w.headGap
	field(2, len(list))
	field(4, 0)
	putList(p[at-4:])
	at += 4*(w.chainLength-1) + 2 + 200 + 4 + w.tailGap
	field(4, int(testTime.Unix())+w.idle)
	at += 8
	field(4, blocks-w.next)
	field(2, freeInodes)
	if at = max(at+12, 500); w.magic {
		w.order.PutUint32(p[at:], 0x7c269d38-uint32(int(testTime.Unix())+w.idle))
		w.order.PutUint32(p[at+4:], 0xfd187e20)
		w.put(p[at+8:], 4, map[int]int{512: 1, 1024: 2, 2048: 3, 4096: 4, 8192: 5}[w.blockSize])
	}
}
