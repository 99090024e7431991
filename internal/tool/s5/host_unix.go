//go:build unix

package s5

import (
	"io"
	"os"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/s5progs/s5progs/pkg/s5"
)

// addSystemFields relies on every Unix still having the modes of s5.
//
//nolint:unconvert // The fields' types vary with the system.
func (f *hostFile) addSystemFields(info os.FileInfo) {
	st := info.Sys().(*syscall.Stat_t)
	f.Mode, f.uid, f.gid = s5.Mode(st.Mode), st.Uid, st.Gid
	f.Major, f.Minor = unix.Major(uint64(st.Rdev)), unix.Minor(uint64(st.Rdev))
	f.id, f.linked = hostID{uint64(st.Dev), uint64(st.Ino)}, st.Nlink > 1 && !info.IsDir()
}

// openHost does not block, even if a pipe has taken the file's place.
func openHost(path string) (io.ReadCloser, error) {
	return os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
}
