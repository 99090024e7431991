package mkfs

import (
	"bytes"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
)

// A placed file is a node with its inode and its blocks.
type placed struct {
	shape
	node    *node
	parent  *placed // With name, where the file was first met.
	name    string
	inode   s5.Inode
	ino     s5.Ino
	links   int
	content io.ReaderAt
	start   int64 // The position of its first block in the order of allocation.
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
		root.entries = append([]entry{{lostFoundName, newDirectory(0o700)}}, root.entries...)
	}
	p.visit(nil, entry{"", root}, map[*node]*placed{})
	p.files[0].links += p.Format().Traits().ExtraRootLinks
	for _, f := range p.files {
		if f.links > math.MaxInt16 {
			p.refuse(f, LimitLinks, "it has %d links; the limit is %d", f.links, math.MaxInt16)
		}
		f.inode.Links = uint16(f.links)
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
	f.inode = p.inodeOf(f)
	switch file := &e.node.File; file.Mode.Type() {
	case s5.TypeRegular:
		p.setContent(f, file.Content, file.Size, file.Holes)
	case s5.TypeSymlink:
		p.setContent(f, strings.NewReader(file.Target), int64(len(file.Target)), nil)
	case s5.TypeDir:
		p.visitDirectory(f, linked)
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
	entries := make([]byte, (2+len(dir.node.entries))*s5.EntrySize)
	put := func(slot int, name string, ino s5.Ino) {
		p.Format().EncodeEntry(entries[slot*s5.EntrySize:], s5.Entry{Ino: ino, Name: name})
	}
	put(0, ".", dir.ino)
	put(1, "..", dir.parent.ino)
	for i, e := range dir.node.entries {
		put(2+i, e.name, p.visit(dir, e, linked))
	}
	p.setContent(dir, bytes.NewReader(entries), int64(len(entries)), nil)
}

func (p *Plan) setContent(f *placed, content io.ReaderAt, size int64, holes []disk.Extent) {
	if limit := p.Format().MaxFileSize(); size > limit {
		p.refuse(f, LimitSize, "it has %d bytes; the limit is %d", size, limit)
		return
	}
	p.used -= f.blocks()
	f.content, f.inode.Size, f.shape = content, uint32(size), newShape(p.Format(), size, holes)
	p.used += f.blocks()
}

// enlargeLostFound adds free slots, for at least so many names and to the end
// of a block, but takes no more than spare blocks of data for them.
func (p *Plan) enlargeLostFound(names, spare int64) {
	f, blockSize := p.lostFound, int64(p.Format().BlockSize())
	if f == nil {
		return
	}
	held := int64(2+len(f.node.entries)) * s5.EntrySize
	blocks := min(divideUp(held+names*s5.EntrySize, blockSize), divideUp(held, blockSize)+spare)
	entries := make([]byte, blocks*blockSize)
	_, _ = f.content.ReadAt(entries[:held], 0)
	p.setContent(f, bytes.NewReader(entries), int64(len(entries)), nil)
}
