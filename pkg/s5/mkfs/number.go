package mkfs

import (
	"bytes"
	"math"
	"slices"
	"strings"

	"github.com/s5progs/s5progs/pkg/s5"
)

// A placed file is a node with its inode and its blocks.
type placed struct {
	*node
	shape
	parent *placed // With name, where the file was first met.
	name   string
	start  int64 // The position of its first block in the order of allocation.
	links  int32
	ino    s5.Ino
}

func (f *placed) path() string {
	if f == nil {
		return ""
	}
	var names []string
	for ; f.parent != f; f = f.parent {
		names = append(names, f.name)
	}
	slices.Reverse(names)
	return "/" + strings.Join(names, "/")
}

const lostFoundName = "lost+found"

// number gives every file of the tree its inode and its shape.
func (p *Plan) number(tree *Tree) {
	root := newDirectory(defaultDirPerm)
	if tree != nil && tree.root != nil {
		*root = *tree.root
	}
	if p.opts.LostFound != NoLostFound && root.child(lostFoundName) == nil {
		root.directory = &directory{entries: append([]entry{{lostFoundName, newDirectory(0o700)}}, root.entries...)}
	}
	p.visit(nil, entry{"", root}, map[*node]*placed{})
	p.files[0].links += int32(p.Format().Traits().ExtraRootLinks)
	for _, f := range p.files {
		if f.links > math.MaxInt16 {
			p.refuse(f, LimitLinks, "it has %d links; the limit is %d", f.links, math.MaxInt16)
		}
	}
}

func (p *Plan) visit(parent *placed, e entry, linked map[*node]*placed) s5.Ino {
	if len(e.name) > s5.MaxName {
		p.refuse(&placed{parent: parent, name: e.name}, LimitName, "the name has %d bytes; the limit is %d", len(e.name), s5.MaxName)
	}
	if f := linked[e.node]; f != nil {
		f.links++
		return f.ino
	}
	f := &placed{node: e.node, parent: parent, name: e.name, ino: s5.RootIno + s5.Ino(len(p.files)), links: 1}
	p.files = append(p.files, f)
	if parent == nil {
		f.parent, f.links = f, 0
	}
	if e.node.linked {
		linked[e.node] = f
	}
	p.check(f)
	if f.mode.IsDir() {
		p.visitDirectory(f, linked)
	} else if f.size <= p.Format().MaxFileSize() {
		p.reshape(f)
	}
	p.allocated = append(p.allocated, f)
	return f.ino
}

func (p *Plan) visitDirectory(dir *placed, linked map[*node]*placed) {
	if dir.name == lostFoundName && dir.parent == p.files[0] && p.opts.LostFound != NoLostFound {
		p.lostFound = dir
	}
	dir.links++
	dir.parent.links++
	entries := make([]byte, (2+len(dir.entries))*s5.EntrySize)
	put := func(slot int, name string, ino s5.Ino) {
		p.Format().EncodeEntry(entries[slot*s5.EntrySize:], s5.Entry{Ino: ino, Name: name})
	}
	put(0, ".", dir.ino)
	put(1, "..", dir.parent.ino)
	for i, e := range dir.entries {
		put(2+i, e.name, p.visit(dir, e, linked))
	}
	p.setEntries(dir, entries)
}

// setEntries gives a directory its contents, in a node of the plan's own.
func (p *Plan) setEntries(dir *placed, entries []byte) {
	own := *dir.node
	own.content, own.size = bytes.NewReader(entries), int64(len(entries))
	dir.node = &own
	p.reshape(dir)
}

func (p *Plan) reshape(f *placed) {
	p.used -= f.blocks()
	f.shape = newShape(p.Format(), f.size, f.holes)
	p.used += f.blocks()
}

// enlargeLostFound adds free slots, for at least so many names and to the end
// of a block, but takes no more than spare blocks of data for them.
func (p *Plan) enlargeLostFound(names, spare int64) {
	f, blockSize := p.lostFound, int64(p.Format().BlockSize())
	if f == nil {
		return
	}
	held := int64(2+len(f.entries)) * s5.EntrySize
	blocks := min(divideUp(held+names*s5.EntrySize, blockSize), divideUp(held, blockSize)+spare)
	entries := make([]byte, blocks*blockSize)
	_, _ = f.content.ReadAt(entries[:held], 0)
	p.setEntries(f, entries)
}
