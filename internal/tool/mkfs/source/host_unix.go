//go:build unix

package source

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

func uninterrupted(call func() error) error {
	for {
		if err := call(); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

// stat relies on every Unix still having the modes of s5.
//
//nolint:unconvert // The fields' types vary with the system.
func stat(path string, follow bool) hostStat {
	var st unix.Stat_t
	err := uninterrupted(func() error {
		if follow {
			return unix.Stat(path, &st)
		}
		return unix.Lstat(path, &st)
	})
	return hostStat{
		File: mkfs.File{
			Mode: s5.Mode(st.Mode), Owner: mkfs.Owner{UID: int64(st.Uid), GID: int64(st.Gid)}, Size: st.Size,
			Atime: time.Unix(st.Atim.Unix()), Mtime: time.Unix(st.Mtim.Unix()), Ctime: time.Unix(st.Ctim.Unix()),
			Major: unix.Major(uint64(st.Rdev)), Minor: unix.Minor(uint64(st.Rdev)),
		},
		id: fileID{uint64(st.Dev), uint64(st.Ino)}, linked: st.Nlink > 1, thin: int64(st.Blocks)*disk.Sector < st.Size, err: err,
	}
}

//nolint:unconvert // As above.
func isFile(_ string, st *hostStat, info fs.FileInfo) bool {
	if info == nil {
		return false
	}
	other := info.Sys().(*syscall.Stat_t)
	return st.id == fileID{uint64(other.Dev), uint64(other.Ino)}
}

var ourUID = int64(os.Geteuid())

func checkReadable(path string, st *hostStat) error {
	if ourUID == 0 || st.Mode&0o444 == 0o444 || st.UID == ourUID && st.Mode&0o400 != 0 {
		return nil
	}
	return unix.Access(path, unix.R_OK)
}

// ReadAt costs three system calls, where an os.File would cost nine. It does not
// block, even if a pipe has taken the file's place.
func (f *hostFile) ReadAt(p []byte, off int64) (n int, err error) {
	var fd, got int
	if err := uninterrupted(func() error {
		fd, err = unix.Open(f.path, unix.O_RDONLY|unix.O_CLOEXEC|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
		return err
	}); err != nil {
		return 0, err
	}
	defer func() { _ = unix.Close(fd) }()
	for n < len(p) {
		if err := uninterrupted(func() error {
			got, err = unix.Pread(fd, p[n:], off+int64(n))
			return err
		}); err != nil {
			return n, err
		}
		if n += got; n < len(p) && (got == 0 || off+int64(n) == f.size) {
			return n, io.EOF
		}
	}
	return n, nil
}
