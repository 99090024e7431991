// Package source gathers the files of a new volume from a directory, a tar
// archive or a prototype file.
package source

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

// Sparseness says in which files blocks of zeros become holes.
type Sparseness int

// Auto keeps a dense file dense, as boot loaders and swap files need.
const (
	Auto Sparseness = iota
	Always
	Never
)

func (s Sparseness) applies(hasHoles bool) bool { return s == Always || s == Auto && hasHoles }

// Unusable is the Limit of a file that cannot be read or given its name.
const Unusable mkfs.Limit = "unusable"

// maxFileSize is the longest file of any format. Longer ones are not read.
const maxFileSize = 1<<31 - 1

// Files is a tree and the settings for filling it. Close it when the tree has
// been written.
type Files struct {
	Sparse Sparseness
	// Latest, if set, caps the times of the host's files, and has them depend on
	// the modification time alone.
	Latest time.Time
	// Target and Undo, if set, are being written and so cannot be read.
	Target, Undo fs.FileInfo
	// Capacity, if set, is the volume's size.
	Capacity int64
	// TempDirs are preferred for the contents of a stream.
	TempDirs []string
	Warnf    func(format string, args ...any)
	Progress func(done, total int64)

	Tree mkfs.Tree
	// Faults are the files that Tree lacks.
	Faults []mkfs.Misfit
	// Overflowed means that Tree has the sizes but not all the contents of an
	// archive that is far beyond Capacity.
	Overflowed bool

	archive *os.File
	spool   *spool
}

// ErrOverflow is the error for a tree that fits although Overflowed is set.
var ErrOverflow = errors.New("the archive is mostly members that later ones replace; unpack it, and give -d the directory")

var errIsTarget = errors.New("it is the target itself")

// AddPath adds a directory's contents, or a tar archive's.
func (s *Files) AddPath(name string) error {
	info, err := os.Stat(name)
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return s.addDirectory(name)
	case os.SameFile(info, s.Target):
		return errIsTarget
	}
	if s.archive, err = os.Open(name); err != nil {
		return err
	}
	return s.AddTar(s.archive)
}

// Close releases the tree's contents.
func (s *Files) Close() {
	if s.archive != nil {
		_ = s.archive.Close()
	}
	if s.spool != nil {
		s.spool.close()
	}
}

// note records why a file is not in the tree, unless err is nil.
func (s *Files) note(name string, err error) {
	if err != nil {
		s.Faults = append(s.Faults, mkfs.Misfit{Path: absolute(name), Limit: Unusable, Reason: err.Error()})
	}
}

// absolute leaves ".." in view, since that may be the fault.
func absolute(name string) string {
	names := slices.DeleteFunc(strings.Split(name, "/"), func(name string) bool { return name == "" || name == "." })
	return "/" + strings.Join(names, "/")
}
