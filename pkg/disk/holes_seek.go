//go:build linux || darwin || freebsd

package disk

import (
	"errors"
	"math"
	"os"

	"golang.org/x/sys/unix"
)

func seekData(f *os.File, off int64) int64 {
	data, err := unix.Seek(int(f.Fd()), off, unix.SEEK_DATA)
	if errors.Is(err, unix.ENXIO) {
		return math.MaxInt64
	} else if err != nil {
		return off
	}
	return data
}
