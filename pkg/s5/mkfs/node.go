package mkfs

import (
	"io"
	"math"
	"strings"
	"time"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
)

// A node is a File in half the space, since a tree has tens of thousands.
type node struct {
	mode                s5.Mode
	linked              bool // It has had more than one name.
	major, minor        uint32
	owner               Owner
	atime, mtime, ctime seconds
	content             io.ReaderAt // A symbolic link's is its target.
	size                int64
	holes               []disk.Extent
	*directory          // Nil for any other type.
}

// seconds count from 1970.
type seconds int64

const noTime seconds = math.MinInt64

func secondsOf(t time.Time) seconds {
	if t.IsZero() {
		return noTime
	}
	return seconds(t.Unix())
}

func newNode(f File) *node {
	n := &node{
		mode: f.Mode, major: f.Major, minor: f.Minor, owner: f.Owner,
		atime: secondsOf(f.Atime), mtime: secondsOf(f.Mtime), ctime: secondsOf(f.Ctime),
	}
	switch f.Mode.Type() {
	case s5.TypeRegular:
		n.content, n.size, n.holes = f.Content, f.Size, f.Holes
	case s5.TypeSymlink:
		n.content, n.size = strings.NewReader(f.Target), int64(len(f.Target))
	case s5.TypeDir:
		n.directory = &directory{index: map[string]int{}}
	}
	return n
}

func newDirectory(perm s5.Mode) *node { return newNode(File{Mode: s5.TypeDir | perm}) }

type directory struct {
	entries []entry
	index   map[string]int // Into entries.
}

type entry struct {
	name string
	node *node
}

// child returns nil if there is none, or if d is nil.
func (d *directory) child(name string) *node {
	if d != nil {
		if i, ok := d.index[name]; ok {
			return d.entries[i].node
		}
	}
	return nil
}

func (d *directory) setChild(name string, child *node) {
	if i, ok := d.index[name]; ok {
		d.entries[i].node = child
		return
	}
	d.index[name] = len(d.entries)
	d.entries = append(d.entries, entry{name, child})
}

func (n *node) hasNumbers() bool { return n.mode.IsDevice() || n.mode.Type() == s5.TypeXenixNamed }
