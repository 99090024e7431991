//go:build linux || darwin || freebsd

package hostfile

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// hasHoles tells a sparse file from one that the host has compressed.
func hasHoles(f *os.File, size int64) bool {
	hole, err := f.Seek(0, unix.SEEK_HOLE)
	return err != nil || hole < size
}

// nextData returns the end of the hole at off, or off.
func nextData(f *os.File, off, size int64) int64 {
	data, err := f.Seek(off, unix.SEEK_DATA)
	if errors.Is(err, unix.ENXIO) {
		return size
	} else if err != nil {
		return off
	}
	return data
}
