package s5

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"
	"time"
)

// An Info describes a file. It implements fs.FileInfo, whose Sys returns the
// *Info itself.
type Info struct {
	Ino   Ino
	Inode Inode
	// Major and Minor are set for a device.
	Major, Minor uint32

	name string
}

// Name returns the file's name in its directory.
func (i *Info) Name() string { return i.name }

// Size returns the length in bytes.
func (i *Info) Size() int64 { return int64(i.Inode.Size) }

// Mode returns the type and permissions.
func (i *Info) Mode() fs.FileMode { return i.Inode.Mode.FileMode() }

// ModTime returns the time of the last change to the contents.
func (i *Info) ModTime() time.Time { return i.Inode.Mtime.Time() }

// IsDir reports whether the file is a directory.
func (i *Info) IsDir() bool { return i.Inode.Mode.IsDir() }

// Sys returns i.
func (i *Info) Sys() any { return i }

// Describe returns the Info of the inode that e names, which must be in use.
func (v *Volume) Describe(e Entry) (*Info, error) {
	n, err := v.Inode(e.Ino)
	if err != nil {
		return nil, err
	}
	if n.Mode == 0 {
		return nil, fmt.Errorf("%w: inode %d is free", ErrDamaged, e.Ino)
	}
	info := &Info{Ino: e.Ino, Inode: n, name: e.Name}
	if n.Mode.IsDevice() {
		info.Major, info.Minor = v.format.Device(&n)
	}
	return info, nil
}

func pathError(op, name string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: name, Err: err}
}

// Open implements fs.FS, and returns a *File. Here and in the other methods
// of io/fs, a name need not be UTF-8, and a symbolic link is followed as if
// the volume were the root.
func (v *Volume) Open(name string) (fs.File, error) {
	info, err := v.resolve("open", name, true)
	if err != nil {
		return nil, err
	}
	return v.OpenInfo(info), nil
}

// Stat implements fs.StatFS, and returns an *Info.
func (v *Volume) Stat(name string) (fs.FileInfo, error) {
	return asFileInfo(v.resolve("stat", name, true))
}

// Lstat implements fs.ReadLinkFS, and returns an *Info.
func (v *Volume) Lstat(name string) (fs.FileInfo, error) {
	return asFileInfo(v.resolve("lstat", name, false))
}

func asFileInfo(info *Info, err error) (fs.FileInfo, error) {
	if err != nil {
		return nil, err
	}
	return info, nil
}

// ReadLink implements fs.ReadLinkFS.
func (v *Volume) ReadLink(name string) (string, error) {
	info, err := v.resolve("readlink", name, false)
	if err != nil {
		return "", err
	}
	target, err := v.OpenInfo(info).Target()
	return target, pathError("readlink", name, err)
}

func (v *Volume) list(dir Ino) ([]fs.DirEntry, error) {
	entries, firstErr := v.Entries(dir)
	list := make([]fs.DirEntry, 0, len(entries))
	for _, e := range entries {
		if info, err := v.Describe(e); err != nil {
			firstErr = cmp.Or(firstErr, fmt.Errorf("%q: %w", e.Name, err))
		} else {
			list = append(list, fs.FileInfoToDirEntry(info))
		}
	}
	return list, firstErr
}

const maxLinksFollowed = 40

func (v *Volume) resolve(op, name string, followLast bool) (*Info, error) {
	if !fs.ValidPath(strings.ToValidUTF8(name, "?")) {
		return nil, pathError(op, name, fs.ErrInvalid)
	}
	ino, err := v.follow(strings.Split(name, "/"), followLast)
	if err != nil {
		return nil, pathError(op, name, err)
	}
	info, err := v.Describe(Entry{ino, path.Base(name)})
	return info, pathError(op, name, err)
}

func (v *Volume) follow(parts []string, followLast bool) (Ino, error) {
	trail := []Ino{RootIno}
	for links := 0; len(parts) > 0; {
		part := parts[0]
		parts = parts[1:]
		if part == ".." && len(trail) > 1 {
			trail = trail[:len(trail)-1]
		}
		if part == "" || part == "." || part == ".." {
			continue
		}
		ino, err := v.Lookup(trail[len(trail)-1], part)
		if err != nil {
			return 0, err
		}
		info, err := v.Describe(Entry{ino, part})
		switch {
		case err != nil:
			return 0, err
		case info.IsDir() && slices.Contains(trail, ino):
			return 0, fmt.Errorf("%w: directory inode %d contains itself", ErrDamaged, ino)
		case info.Inode.Mode.Type() != TypeSymlink || len(parts) == 0 && !followLast:
			trail = append(trail, ino)
			continue
		case links == maxLinksFollowed:
			return 0, errors.New("too many levels of symbolic links")
		}
		target, err := v.OpenInfo(info).Target()
		if err != nil {
			return 0, err
		}
		if links++; strings.HasPrefix(target, "/") {
			trail = trail[:1]
		}
		parts = append(strings.Split(target, "/"), parts...)
	}
	return trail[len(trail)-1], nil
}
