package s5

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/internal/hostfile"
	"github.com/s5progs/s5progs/internal/listing"
	"github.com/s5progs/s5progs/internal/printable"
	"github.com/s5progs/s5progs/pkg/s5"
)

// A tree is one side of a comparison.
type tree struct {
	// nodes are in the order of comparePaths.
	nodes []*node
	// reader is nil for a directory of the host.
	reader *reader
}

// A node is a name in a tree, and what a volume and the host can both say of it.
type node struct {
	Type string `json:"type"`
	Mode string `json:"mode"`
	UID  uint32 `json:"uid"`
	GID  uint32 `json:"gid"`
	Size int64  `json:"size"`
	// Links counts the file's names in the tree. They all share the counter.
	Links  *int      `json:"links"`
	Mtime  time.Time `json:"mtime"`
	Target cli.Name  `json:"target,omitempty"`
	Major  uint32    `json:"major,omitempty"`
	Minor  uint32    `json:"minor,omitempty"`

	path string
	mode s5.Mode
	open func() fileSource
}

// comparePaths puts all that is in a directory straight after it.
func comparePaths(a, b string) int {
	i := 0
	for i < len(a) && i < len(b) && a[i] == b[i] {
		i++
	}
	switch {
	case i == len(a) || i == len(b):
		return cmp.Compare(len(a), len(b))
	case a[i] == '/':
		return -1
	case b[i] == '/':
		return 1
	}
	return cmp.Compare(a[i], b[i])
}

func (t *tree) add(n *node, mtime int64) {
	n.Type, n.Mode, n.Mtime = listing.TypeName(n.mode), fmt.Sprintf("%04o", n.mode.Perm()), time.Unix(mtime, 0).UTC()
	t.nodes = append(t.nodes, n)
}

// countName returns a file's counter of names, with one more.
func countName[ID comparable](counters map[ID]*int, id ID) *int {
	if counters[id] == nil {
		counters[id] = new(int)
	}
	*counters[id]++
	return counters[id]
}

func volumeTree(r *reader) (*tree, error) {
	t, names := &tree{reader: r}, map[s5.Ino]*int{}
	return t, r.walk(".", func(name string, info *s5.Info) error {
		n := &node{
			path: absolute(name), mode: info.Inode.Mode, UID: uint32(info.Inode.UID), GID: uint32(info.Inode.GID),
			Size: info.Size(), Links: countName(names, info.Ino), Major: info.Major, Minor: info.Minor,
		}
		n.open = func() fileSource { return volumeSource{r, r.open(n.path, info)} }
		if n.mode.Type() == s5.TypeSymlink {
			target, _ := r.linkTarget(n.path, info)
			n.Target = cli.Name(target)
		}
		t.add(n, int64(info.Inode.Mtime))
		return nil
	})
}

func hostTree(c *cli.Context, dir string) *tree {
	t, names, root := &tree{}, map[hostfile.ID]*int{}, hostfile.Stat(dir)
	root.ListTree(nil)
	for f := range root.All() {
		fail := func(err error) { c.Failf("%v: %v", cli.Name(f.Path), printable.Cause(err)) }
		n := &node{
			path: "/" + strings.TrimPrefix(f.Path[len(root.Path):], "/"), mode: f.Mode, UID: f.UID, GID: f.GID,
			Size: f.Size, Links: new(1), Target: cli.Name(f.Target), Major: f.Major, Minor: f.Minor,
		}
		if f.Linked {
			n.Links = countName(names, f.ID)
		}
		if f.Err != nil {
			fail(f.Err)
		} else {
			n.open = func() fileSource { return hostSource{f, fail} }
		}
		t.add(n, f.Mtime)
	}
	return t
}

// dropLostFound leaves out the empty lost+found that mkfs.s5 adds to a volume,
// if the other side is a directory that has none.
func (t *tree) dropLostFound(other *tree) {
	const name = "/lost+found"
	find := func(t *tree) int { return slices.IndexFunc(t.nodes, func(n *node) bool { return n.path == name }) }
	if i := find(t); i >= 0 && t.reader != nil && other.reader == nil && find(other) < 0 && t.nodes[i].mode.IsDir() &&
		(i+1 == len(t.nodes) || !strings.HasPrefix(t.nodes[i+1].path, name+"/")) {
		t.nodes = slices.Delete(t.nodes, i, i+1)
	}
}

// A fileSource reads a regular file, and reports its own failures.
type fileSource interface {
	// hole returns how many bytes from off are known to be zeros.
	hole(off int64) int64
	read(p []byte, off int64) bool
}

type volumeSource struct {
	r *reader
	*contents
}

func (s volumeSource) hole(off int64) int64 {
	if run, err := s.file.Run(off, int64(s.r.volume.Format().BlockSize())); err != nil || !isHole(run) {
		return 0
	}
	run, _ := s.file.Run(off, s.size)
	return run.Length
}

func (s volumeSource) read(p []byte, off int64) bool {
	if s.cause == nil {
		s.fill(p, off)
	}
	sound := s.cause == nil
	s.r.reportLoss(s.contents)
	return sound
}

type hostSource struct {
	file *hostfile.File
	fail func(error)
}

func (hostSource) hole(int64) int64 { return 0 }

func (s hostSource) read(p []byte, off int64) bool {
	n, err := s.file.ReadAt(p, off)
	if n < len(p) {
		s.fail(cmp.Or(err, io.ErrUnexpectedEOF))
	}
	return n == len(p)
}

// A contentComparer reads a pair of files once, however many names they have.
type contentComparer struct {
	known   map[[2]*int]bool
	buffers [2][copyBufferSize]byte
}

// sameContents is true as well if a failure, which is reported, comes before
// any difference.
func (c *contentComparer) sameContents(a, b *node) bool {
	if a.Size != b.Size || a.open == nil || b.open == nil {
		return a.Size == b.Size
	}
	pair := [2]*int{a.Links, b.Links}
	same, ok := c.known[pair]
	if !ok {
		same = c.sameBytes(a.open(), b.open(), a.Size)
		c.known[pair] = same
	}
	return same
}

func (c *contentComparer) sameBytes(a, b fileSource, size int64) bool {
	for off := int64(0); off < size; {
		if hole := min(a.hole(off), b.hole(off)); hole > 0 {
			off += hole
			continue
		}
		length := min(size-off, copyBufferSize)
		p, q := c.buffers[0][:length], c.buffers[1][:length]
		if !a.read(p, off) || !b.read(q, off) {
			break
		} else if !bytes.Equal(p, q) {
			return false
		}
		off += length
	}
	return true
}
