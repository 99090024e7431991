package edit

import (
	"cmp"
	"strings"
	"syscall"

	"github.com/s5progs/s5progs/pkg/s5"
)

// ReadLink returns what a symbolic link points to.
func (e *Editor) ReadLink(ino s5.Ino) (string, error) {
	n, err := e.inode(ino)
	if err != nil || n.Mode.Type() != s5.TypeSymlink {
		return "", cmp.Or(err, refuse(syscall.EINVAL, "not a symbolic link"))
	}
	if n.target == "" {
		const longest = 1 << 16
		target := make([]byte, min(n.Size, longest))
		if _, err := e.readAt(n, target, 0); err != nil {
			return "", err
		}
		n.target, _, _ = strings.Cut(string(target), "\x00")
	}
	return n.target, nil
}

// Resolve returns the file at a path from the root. It follows every symbolic
// link, as if the volume were the root of the system.
func (e *Editor) Resolve(path string) (s5.Ino, error) {
	const mostLinks = 40
	at, names := s5.RootIno, strings.Split(path, "/")
	for links := 0; len(names) > 0; {
		ino, err := e.Lookup(at, cmp.Or(names[0], "."))
		if err != nil {
			return 0, err
		}
		names = names[1:]
		if n, err := e.inode(ino); err != nil || n.Mode.Type() != s5.TypeSymlink {
			at = ino
			continue
		}
		if links++; links > mostLinks {
			return 0, refuse(syscall.ELOOP, "too many levels of symbolic links")
		}
		target, err := e.ReadLink(ino)
		if err != nil {
			return 0, err
		}
		if strings.HasPrefix(target, "/") {
			at = s5.RootIno
		}
		names = append(strings.Split(target, "/"), names...)
	}
	return at, nil
}
