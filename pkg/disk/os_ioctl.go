//go:build linux || freebsd || netbsd || openbsd

package disk

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// ioctlGet serves results that x/sys has no typed call for, such as a 64-bit
// size on a 32-bit host.
func ioctlGet[T any](f *os.File, request uintptr, result *T) error {
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, f.Fd(), request, uintptr(unsafe.Pointer(result))); errno != 0 {
		return errno
	}
	return nil
}
