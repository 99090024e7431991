package disktest

import (
	"errors"
	"fmt"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
)

// ErrBadSector is the error of a device from BadSectors.
var ErrBadSector = errors.New("input/output error")

// BadSectors returns dev with the given 512-byte sectors failing: a read or a
// write that touches one transfers nothing and returns ErrBadSector.
func BadSectors(dev disk.Device, sectors ...int64) disk.Device {
	return &faulty{dev, slices.Sorted(slices.Values(sectors))}
}

type faulty struct {
	disk.Device
	bad []int64
}

func (f *faulty) check(off int64, length int) error {
	i, _ := slices.BinarySearch(f.bad, off/disk.Sector)
	if length > 0 && i < len(f.bad) && f.bad[i]*disk.Sector < off+int64(length) {
		return fmt.Errorf("sector %d: %w", f.bad[i], ErrBadSector)
	}
	return nil
}

func (f *faulty) ReadAt(p []byte, off int64) (int, error) {
	if err := f.check(off, len(p)); err != nil {
		return 0, err
	}
	return f.Device.ReadAt(p, off)
}

func (f *faulty) WriteAt(p []byte, off int64) (int, error) {
	if err := f.check(off, len(p)); err != nil {
		return 0, err
	}
	return f.Device.WriteAt(p, off)
}
