package source

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/s5progs/s5progs/internal/parallel"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

// A hostFile is a file of the host, and as an io.ReaderAt its contents.
type hostFile struct {
	path string
	size int64
}

// A hostStat is what the host says of a file.
type hostStat struct {
	mkfs.File
	id     fileID // Zero if the host has no such thing.
	linked bool
	thin   bool // It takes less space than its size.
	err    error
}

type fileID struct{ device, inode uint64 }

// batchSize is how many files are examined in parallel before they are added.
const batchSize = 4096

// A walk adds a directory tree, each directory's names in ascending order.
type walk struct {
	*Files
	root      string // With a final separator.
	paths     []string
	firstName map[fileID]string
}

func (s *Files) addDirectory(root string) error {
	w := walk{Files: s, root: strings.TrimSuffix(root, "/") + string(filepath.Separator), firstName: map[fileID]string{}}
	w.paths = append(w.paths, w.root+".")
	for level := []string{w.root}; len(level) > 0; {
		level = w.list(level)
	}
	stats := make([]hostStat, min(len(w.paths), batchSize))
	var done int64
	for batch := range slices.Chunk(w.paths, batchSize) {
		parallel.For(len(batch), func(i int) { stats[i] = s.examine(batch[i], false) })
		for i, path := range batch {
			w.add(path, &stats[i])
		}
		done += int64(len(batch))
		s.Progress(done, int64(len(w.paths)))
	}
	return nil
}

func (w *walk) nameOf(path string) string { return filepath.ToSlash(path[len(w.root):]) }

// list adds the paths in some directories, and returns their subdirectories.
func (w *walk) list(dirs []string) (below []string) {
	type listing struct {
		paths, dirs []string
		err         error
	}
	listings := make([]listing, len(dirs))
	parallel.For(len(dirs), func(i int) {
		children, err := os.ReadDir(dirs[i])
		l := listing{paths: make([]string, len(children)), err: err}
		for at, child := range children {
			if l.paths[at] = dirs[i] + child.Name(); child.IsDir() {
				l.dirs = append(l.dirs, l.paths[at]+string(filepath.Separator))
			}
		}
		listings[i] = l
	})
	for i, l := range listings {
		w.note(w.nameOf(dirs[i]), withoutPath(l.err))
		w.paths, below = append(w.paths, l.paths...), append(below, l.dirs...)
	}
	return below
}

func withoutPath(err error) error {
	if pathErr, ok := err.(*fs.PathError); ok { //nolint:errorlint // Only the outermost error names the path.
		return pathErr.Err
	}
	return err
}

// examine finds out now whatever could keep a file from being read later.
func (s *Files) examine(path string, follow bool) hostStat {
	st := stat(path, follow)
	switch kind := st.Mode.Type(); {
	case st.err != nil:
	case kind == s5.TypeSymlink:
		st.Target, st.err = os.Readlink(path)
		st.Target = filepath.ToSlash(st.Target)
	case kind != s5.TypeRegular || st.Size == 0:
	default:
		st.Content = &hostFile{path, st.Size}
		if st.err = checkReadable(path, &st); st.err == nil && st.Size <= maxFileSize && s.Sparse.applies(st.thin) {
			st.Holes, st.err = findHoles(path, st.Size, s.Sparse)
		}
	}
	st.err = withoutPath(st.err)
	return st
}

func (w *walk) add(path string, st *hostStat) {
	name := w.nameOf(path)
	if st.err != nil {
		w.note(name, st.err)
		return
	}
	if st.Mode.Type() == s5.TypeRegular && (isFile(path, st, w.Target) || isFile(path, st, w.Undo)) {
		w.Warnf("%s: warning: it is being written, and so is left out", path)
		return
	}
	if st.linked && !st.Mode.IsDir() {
		if first, ok := w.firstName[st.id]; ok {
			w.note(name, w.Tree.Link(name, first))
			return
		}
		w.firstName[st.id] = name
	}
	if !w.Latest.IsZero() {
		st.Atime, st.Ctime = time.Time{}, time.Time{}
		if st.Mtime.After(w.Latest) {
			st.Mtime = w.Latest
		}
	}
	w.note(name, w.Tree.Add(name, st.File))
}
