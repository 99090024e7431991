package edit

import (
	"cmp"
	"math"
	"syscall"

	"github.com/s5progs/s5progs/pkg/s5"
)

type inode struct {
	s5.Inode
	ino     s5.Ino
	changed bool
	holds   int
	// source has the contents of blocks that are allocated but not yet written.
	source Source
	target string // Of a symbolic link, if it is known.
}

// inode returns an inode that is in use.
func (e *Editor) inode(ino s5.Ino) (*inode, error) {
	if e.err != nil || ino < s5.RootIno || ino > e.volume.Inodes() {
		return nil, cmp.Or(e.err, errNotFound)
	}
	if e.inodes[ino] == nil {
		stored, err := e.volume.Inode(ino)
		if err != nil {
			return nil, err
		}
		e.inodes[ino] = &inode{Inode: stored, ino: ino}
	}
	if e.inodes[ino].Mode == 0 {
		return nil, errNotFound
	}
	return e.inodes[ino], nil
}

// Inode returns an inode that is in use, as it stands.
func (e *Editor) Inode(ino s5.Ino) (s5.Inode, error) {
	n, err := e.inode(ino)
	if err != nil {
		return s5.Inode{}, err
	}
	return n.Inode, nil
}

// touch notes a change to an inode.
func (e *Editor) touch(n *inode) {
	n.Ctime = e.time()
	if !n.changed {
		n.changed, e.dirty, e.changed = true, true, append(e.changed, n)
	}
}

// modify notes a change to a file's contents.
func (e *Editor) modify(n *inode) {
	e.touch(n)
	n.Mtime = n.Ctime
}

// newInode allocates an inode that is a copy of pattern.
func (e *Editor) newInode(pattern s5.Inode) (*inode, error) {
	ino, err := e.takeInode()
	if err != nil {
		return nil, err
	}
	old, _ := e.volume.Inode(ino)
	n := &inode{Inode: pattern, ino: ino}
	e.inodes[ino] = n
	e.modify(n)
	n.Atime, n.Generation = n.Mtime, old.Generation
	return n, nil
}

// Attributes are the parts of an inode that can be set freely.
type Attributes struct {
	// Perm is the permissions, with the set-id and sticky bits.
	Perm         s5.Mode
	UID, GID     uint16
	Atime, Mtime s5.Time
}

// Update has change edit a file's attributes.
func (e *Editor) Update(ino s5.Ino, change func(*Attributes)) error {
	n, err := e.inode(ino)
	if err != nil {
		return err
	}
	a := Attributes{n.Mode.Perm(), n.UID, n.GID, n.Atime, n.Mtime}
	change(&a)
	n.Mode, n.UID, n.GID, n.Atime, n.Mtime = n.Mode.Type()|a.Perm.Perm(), a.UID, a.GID, a.Atime, a.Mtime
	e.touch(n)
	return nil
}

// maxLinks is what the signed count holds.
const maxLinks = math.MaxInt16

func (n *inode) needLink() error {
	if n.Links >= maxLinks {
		return refuse(syscall.EMLINK, "too many links; the limit is %d", maxLinks)
	}
	return nil
}

func (e *Editor) addLink(n *inode) {
	n.Links++
	e.touch(n)
}

func (e *Editor) dropLink(n *inode) {
	n.Links--
	e.touch(n)
	if n.Links == 0 && n.holds > 0 {
		e.nameless++
	} else if n.Links == 0 {
		e.destroy(n)
	}
}

func (e *Editor) destroy(n *inode) {
	e.trim(n, 0)
	e.touch(n)
	n.Inode, n.source = s5.Inode{Generation: n.Generation}, nil
	e.freedInodes = append(e.freedInodes, n)
	delete(e.directories, n.ino)
}

// Hold keeps a regular file from being freed when it loses its last name, as
// opening it would. Call release once, before the last Commit.
func (e *Editor) Hold(ino s5.Ino) (release func(), err error) {
	n, err := e.regular(ino)
	if err != nil {
		return nil, err
	}
	n.holds++
	return func() {
		if n.holds--; n.holds == 0 && n.Links == 0 {
			e.nameless--
			e.destroy(n)
		}
	}, nil
}
