//go:build linux || darwin || freebsd

package sweep

import (
	"errors"

	"golang.org/x/sys/unix"

	"github.com/s5progs/s5progs/pkg/disk"
)

// isHole reports whether a sparse image file stores nothing in [from, to).
func isHole(dev disk.Device, from, to int64) (hole bool) {
	f, ok := dev.(*disk.File)
	if !ok || f.IsRaw() {
		return false
	}
	if conn, err := f.SyscallConn(); err == nil {
		_ = conn.Control(func(fd uintptr) {
			data, err := unix.Seek(int(fd), from, unix.SEEK_DATA)
			hole = errors.Is(err, unix.ENXIO) || err == nil && data >= to
		})
	}
	return hole
}
