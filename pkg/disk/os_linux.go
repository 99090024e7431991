package disk

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// O_EXCL on a block device fails if it, or a partition of it, is mounted.
func rawOpenFlags(write bool) int {
	if write {
		return unix.O_EXCL
	}
	return 0
}

// Linux opens a write-protected device for writing, and then fails each write.
func writeProtected(f *os.File) bool {
	var readOnly int32
	return ioctlGet(f, unix.BLKROGET, &readOnly) == nil && readOnly != 0
}

// fsync of a block device flushes the drive's own cache too.
func syncRaw(f *os.File) error { return f.Sync() }

func prepareRaw(f *os.File) (size int64, sector int, err error) {
	var sectorSize int32
	if err := ioctlGet(f, unix.BLKGETSIZE64, &size); err != nil {
		return 0, 0, err
	}
	if err := ioctlGet(f, unix.BLKSSZGET, &sectorSize); err != nil {
		return 0, 0, err
	}
	flags, err := unix.FcntlInt(f.Fd(), unix.F_GETFL, 0)
	if err == nil {
		_, err = unix.FcntlInt(f.Fd(), unix.F_SETFL, flags|unix.O_DIRECT)
	}
	return size, int(sectorSize), err
}

// refuseMounted refuses an image file that is mounted through a loop device.
// A mounted device has already failed to open.
func refuseMounted(path string, raw bool) error {
	image, err := os.Stat(path)
	if err != nil || raw {
		return err
	}
	loops, _ := filepath.Glob("/sys/block/loop*/loop/backing_file")
	for _, loop := range loops {
		name, _ := os.ReadFile(loop)
		backing, err := os.Stat(strings.TrimSuffix(string(name), "\n"))
		if err != nil || !os.SameFile(image, backing) {
			continue
		}
		device := "/dev/" + filepath.Base(filepath.Dir(filepath.Dir(loop)))
		fd, err := unix.Open(device, unix.O_RDONLY|unix.O_EXCL|unix.O_CLOEXEC, 0)
		if err == nil {
			_ = unix.Close(fd)
		} else if errors.Is(err, unix.EBUSY) || isMountSource(device) {
			return fmt.Errorf("%w through %s", ErrBusy, device)
		}
	}
	return nil
}

// isMountSource answers for a user who may not open the loop device.
func isMountSource(device string) bool {
	mounts, _ := os.ReadFile("/proc/self/mounts")
	for line := range strings.Lines(string(mounts)) {
		if strings.HasPrefix(line, device+" ") || strings.HasPrefix(line, device+"p") {
			return true
		}
	}
	return false
}

func rereadTable(f *os.File) error {
	err := unix.IoctlSetInt(int(f.Fd()), unix.BLKRRPART, 0)
	switch {
	case errors.Is(err, unix.EINVAL), errors.Is(err, unix.ENOTTY):
		return nil // A partition, or a device with partitions turned off.
	case errors.Is(err, unix.EBUSY):
		return ErrBusy
	}
	return err
}
