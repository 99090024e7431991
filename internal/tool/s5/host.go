package s5

import (
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/edit"
)

// A hostFile is a file to be copied in.
type hostFile struct {
	edit.File // Without its owner, which may not fit.
	uid, gid  uint32
	path      string
	size      int64
	mtime     time.Time
	id        hostID // Zero if the host has none.
	linked    bool   // It has another name, and is not a directory.
	spooled   *io.SectionReader
}

type hostID struct{ device, inode uint64 }

func statHost(path string, follow bool) (hostFile, error) {
	f, look := hostFile{path: path}, os.Lstat
	if follow {
		look = os.Stat
	}
	info, err := look(path)
	if err != nil {
		return f, err
	}
	f.size, f.mtime = info.Size(), info.ModTime()
	if f.addSystemFields(info); f.Mode.Type() == s5.TypeSymlink {
		f.Target, err = os.Readlink(path)
	}
	return f, err
}

// modeOf undoes s5.Mode.FileMode.
func modeOf(mode fs.FileMode) s5.Mode {
	bits := s5.Mode(mode.Perm())
	for _, special := range []s5.Mode{0o4000, 0o2000, 0o1000} {
		if mode&(s5.TypeRegular|special).FileMode() != 0 {
			bits |= special
		}
	}
	for _, kind := range []s5.Mode{s5.TypeDir, s5.TypeSymlink, s5.TypeChar, s5.TypeBlock, s5.TypeFIFO, s5.TypeSocket} {
		if mode.Type() == kind.FileMode() {
			return kind | bits
		}
	}
	return s5.TypeRegular | bits
}
