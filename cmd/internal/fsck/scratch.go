package fsck

import (
	"os"
	"path/filepath"

	"github.com/s5progs/s5progs/pkg/disk"
)

// A scratchFile is made only if a plan outgrows memory. It goes in a new folder
// beside the file that the user named, so that it can overwrite nothing.
type scratchFile struct {
	near string
	dir  string
	file *disk.File
}

func (s *scratchFile) open() (_ disk.Device, err error) {
	s.remove()
	parent := os.TempDir()
	if s.near != "" {
		parent = filepath.Dir(s.near)
	}
	if s.dir, err = os.MkdirTemp(parent, "fsck.s5-"); err != nil {
		return nil, err
	}
	s.file, err = disk.Open(filepath.Join(s.dir, "scratch"), disk.Options{Create: true, NoSync: true})
	return s.file, err
}

func (s *scratchFile) remove() {
	if s.file != nil {
		_ = s.file.Close()
	}
	if s.dir != "" {
		_ = os.RemoveAll(s.dir)
	}
	s.dir, s.file = "", nil
}
