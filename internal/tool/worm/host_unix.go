//go:build unix

package worm

import (
	"errors"
	"io"
	"io/fs"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/s5progs/s5progs/pkg/worm"
)

func ownerOf(info fs.FileInfo) (uid, gid int64) {
	stat := info.Sys().(*syscall.Stat_t)
	return int64(stat.Uid), int64(stat.Gid)
}

// A hostFile costs three system calls for a small file; an os.File costs nine.
type hostFile struct {
	fd   int
	left int64
}

// openHostFile does not block, even if a pipe has taken the file's place.
func openHostFile(h *worm.Header) (io.ReadCloser, error) {
	for {
		fd, err := unix.Open(h.Name, unix.O_RDONLY|unix.O_CLOEXEC|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
		if err == nil {
			return &hostFile{fd, h.Size}, nil
		} else if !errors.Is(err, unix.EINTR) {
			return nil, err
		}
	}
}

// Read takes a short read that ends at the expected size for the end.
func (f *hostFile) Read(p []byte) (int, error) {
	n, err := unix.Read(f.fd, p)
	for errors.Is(err, unix.EINTR) {
		n, err = unix.Read(f.fd, p)
	}
	if err != nil {
		return 0, err
	}
	if f.left -= int64(n); n < len(p) && (n == 0 || f.left == 0) {
		return n, io.EOF
	}
	return n, nil
}

func (f *hostFile) Close() error { return unix.Close(f.fd) }
