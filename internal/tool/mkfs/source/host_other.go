//go:build !unix

package source

import (
	"errors"
	"io/fs"
	"os"

	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

// stat takes away write permission for others, which this host grants to all.
func stat(path string, follow bool) (st hostStat) {
	look := os.Lstat
	if follow {
		look = os.Stat
	}
	info, err := look(path)
	if err != nil {
		return hostStat{err: err}
	}
	kind, ok := map[fs.FileMode]s5.Mode{0: s5.TypeRegular, fs.ModeDir: s5.TypeDir, fs.ModeSymlink: s5.TypeSymlink}[info.Mode().Type()]
	if !ok {
		return hostStat{err: errors.New("it is not a file, a directory or a link")}
	}
	return hostStat{File: mkfs.File{Mode: kind | s5.Mode(info.Mode().Perm()&^0o022), Size: info.Size(), Mtime: info.ModTime()}}
}

func isFile(path string, st *hostStat, info fs.FileInfo) bool {
	if info == nil || info.Size() != st.Size {
		return false
	}
	own, err := os.Stat(path)
	return err == nil && os.SameFile(own, info)
}

func checkReadable(path string, _ *hostStat) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	return f.Close()
}

func (f *hostFile) ReadAt(p []byte, off int64) (int, error) {
	file, err := os.Open(f.path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	return file.ReadAt(p, off)
}
