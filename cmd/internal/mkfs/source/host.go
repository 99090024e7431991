package source

import (
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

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
	if err := w.list(w.root); err != nil {
		return withoutPath(err)
	}
	stats := make([]hostStat, min(len(w.paths), batchSize))
	var done int64
	for batch := range slices.Chunk(w.paths, batchSize) {
		inParallel(len(batch), func(i int) { stats[i] = s.examine(batch[i], false) })
		for i, path := range batch {
			w.add(path, &stats[i])
		}
		done += int64(len(batch))
		s.Progress(done, int64(len(w.paths)))
	}
	return nil
}

func (w *walk) nameOf(path string) string { return filepath.ToSlash(path[len(w.root):]) }

func (w *walk) list(dir string) error {
	children, err := os.ReadDir(dir)
	for _, child := range children {
		path := dir + child.Name()
		w.paths = append(w.paths, path)
		if child.IsDir() {
			w.note(w.nameOf(path), withoutPath(w.list(path+string(filepath.Separator))))
		}
	}
	return err
}

func withoutPath(err error) error {
	if pathErr, ok := err.(*fs.PathError); ok { //nolint:errorlint // Only the outermost error names the path.
		return pathErr.Err
	}
	return err
}

// inParallel calls work with each index below n.
func inParallel(n int, work func(i int)) {
	const share = 64
	var next atomic.Int64
	var workers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), (n+share-1)/share) {
		workers.Go(func() {
			for from := int(next.Add(share) - share); from < n; from = int(next.Add(share) - share) {
				for i := from; i < min(from+share, n); i++ {
					work(i)
				}
			}
		})
	}
	workers.Wait()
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
