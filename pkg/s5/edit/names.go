package edit

import (
	"cmp"
	"io"
	"strings"
	"syscall"

	"github.com/s5progs/s5progs/pkg/s5"
)

// A File describes a file to create.
type File struct {
	// Mode is the type and the permissions. Without a type, the file is regular.
	Mode     s5.Mode
	UID, GID uint16
	// Major and Minor are a device's numbers.
	Major, Minor uint32
	// Target is what a symbolic link points to.
	Target string
}

// maxTarget is the longest symbolic link that SVR4 can follow.
const maxTarget = 1023

var typeNames = map[s5.Mode]string{s5.TypeSymlink: "symbolic links", s5.TypeFIFO: "FIFOs", s5.TypeSocket: "sockets"}

// pattern returns a new file's inode, and how many blocks it starts with.
func (e *Editor) pattern(f File) (n s5.Inode, blocks int64, err error) {
	n = s5.Inode{Mode: cmp.Or(f.Mode.Type(), s5.TypeRegular) | f.Mode.Perm(), Links: 1, UID: f.UID, GID: f.GID}
	switch kind := n.Mode.Type(); {
	case !e.format.Supports(kind):
		err = refuse(syscall.EPERM, "the %s dialect has no %s", e.format.Dialect(), cmp.Or(typeNames[kind], "files of this type"))
	case kind == s5.TypeDir:
		n.Links, blocks = 2, 1
	case kind == s5.TypeSymlink && (f.Target == "" || strings.Contains(f.Target, "\x00")):
		err = refuse(syscall.EINVAL, "a link's target cannot be empty, or hold a NUL")
	case kind == s5.TypeSymlink && len(f.Target) > maxTarget:
		err = refuse(syscall.ENAMETOOLONG, "the link's target has %d bytes; the limit is %d", len(f.Target), maxTarget)
	case kind == s5.TypeSymlink:
		blocks = e.blocksFor(int64(len(f.Target)))
	case kind.IsDevice():
		if err = e.format.SetDevice(&n, f.Major, f.Minor); err != nil {
			err = refuse(syscall.EINVAL, "%v", err)
		}
	}
	return n, blocks, err
}

// vacancy returns a directory that lacks a name and could have it.
func (e *Editor) vacancy(dir s5.Ino, name string) (*directory, error) {
	d, err := e.directory(dir)
	if err = cmp.Or(err, checkName(name)); err != nil {
		return nil, err
	}
	if _, ok := d.names[name]; ok {
		return nil, errExists
	}
	return d, nil
}

// Create makes a file of any type. A regular file starts empty.
func (e *Editor) Create(dir s5.Ino, name string, f File) (s5.Ino, error) {
	d, err := e.vacancy(dir, name)
	if err != nil {
		return 0, err
	}
	pattern, blocks, err := e.pattern(f)
	if err == nil && f.Mode.IsDir() {
		err = d.needLink()
	}
	if err = cmp.Or(err, e.needInode(), e.needBlocks(blocks+e.blocksToName(d, name))); err != nil {
		return 0, err
	}
	n, err := e.newInode(pattern)
	if err != nil {
		return 0, err
	}
	e.setName(d, name, n.ino)
	switch f.Mode.Type() {
	case s5.TypeDir:
		made := &directory{inode: n, names: map[string]namedSlot{}}
		e.directories[n.ino] = made
		e.setName(made, ".", n.ino)
		e.setName(made, "..", dir)
		e.addLink(d.inode)
	case s5.TypeSymlink:
		n.target = f.Target
		e.fill(n, int64(len(f.Target)), func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(f.Target)), nil })
	}
	return n.ino, e.err
}

// Link gives a file that is not a directory a further name.
func (e *Editor) Link(dir s5.Ino, name string, ino s5.Ino) error {
	n, err := e.inode(ino)
	switch {
	case err != nil || n.Links == 0:
		return cmp.Or(err, errNotFound)
	case n.Mode.IsDir():
		return refuse(syscall.EPERM, "a directory cannot have a second name")
	}
	d, err := e.vacancy(dir, name)
	if err != nil {
		return err
	}
	if err := cmp.Or(n.needLink(), e.needBlocks(e.blocksToName(d, name))); err != nil {
		return err
	}
	e.setName(d, name, ino)
	e.addLink(n)
	return e.err
}

// named returns a directory and the file that has a name in it, or nil.
func (e *Editor) named(dir s5.Ino, name string) (d *directory, n *inode, err error) {
	d, err = e.directory(dir)
	if err = cmp.Or(err, checkName(name)); err != nil {
		return nil, nil, err
	}
	if isDot(name) {
		return nil, nil, refuse(syscall.EINVAL, `the root, "." and ".." cannot be removed or renamed`)
	}
	if slot, ok := d.names[name]; ok {
		n, err = e.inode(slot.ino)
	}
	return d, n, err
}

func (e *Editor) checkRemovable(n *inode) error {
	if !n.Mode.IsDir() {
		return nil
	}
	d, err := e.directory(n.ino)
	if err == nil && !d.isEmpty() {
		return refuse(syscall.ENOTEMPTY, "the directory is not empty")
	}
	return err
}

// unlink accounts for the loss of a name in d.
func (e *Editor) unlink(d *directory, n *inode) {
	if n.Mode.IsDir() {
		e.dropLink(d.inode)
		n.Links = 1
	}
	e.dropLink(n)
}

// Remove removes one of a file's names, or an empty directory.
func (e *Editor) Remove(dir s5.Ino, name string) error {
	d, n, err := e.named(dir, name)
	if err != nil || n == nil {
		return cmp.Or(err, errNotFound)
	}
	if err := e.checkRemovable(n); err != nil {
		return err
	}
	e.clearName(d, name)
	e.unlink(d, n)
	return e.err
}

// Rename moves a file, replacing any that has the new name, as rename(2) does.
func (e *Editor) Rename(dir s5.Ino, name string, newDir s5.Ino, newName string) error {
	from, n, err := e.named(dir, name)
	if err != nil || n == nil {
		return cmp.Or(err, errNotFound)
	}
	to, old, err := e.named(newDir, newName)
	if err != nil || old == n {
		return err
	}
	var moved *directory // Set if its parent changes.
	if n.Mode.IsDir() && from != to {
		if moved, err = e.directory(n.ino); err == nil {
			err = cmp.Or(e.checkOutside(to, n.ino), to.needLink())
		}
	}
	if err = cmp.Or(err, e.checkReplaceable(old, n), e.needBlocks(e.blocksToName(to, newName))); err != nil {
		return err
	}
	e.setName(to, newName, n.ino)
	e.clearName(from, name)
	e.touch(n)
	if moved != nil {
		e.setName(moved, "..", newDir)
		e.addLink(to.inode)
		e.dropLink(from.inode)
	}
	if old != nil {
		e.unlink(to, old)
	}
	return e.err
}

func (e *Editor) checkReplaceable(old, with *inode) error {
	switch {
	case old == nil:
		return nil
	case old.Mode.IsDir() && !with.Mode.IsDir():
		return errIsDir
	case !old.Mode.IsDir() && with.Mode.IsDir():
		return errNotDir
	}
	return e.checkRemovable(old)
}

// checkOutside refuses a directory that is, or lies below, another.
func (e *Editor) checkOutside(d *directory, other s5.Ino) (err error) {
	for ; err == nil && d.ino != s5.RootIno; d, err = e.directory(d.names[".."].ino) {
		if d.ino == other {
			return refuse(syscall.EINVAL, "a directory cannot be moved into itself")
		}
	}
	return err
}
