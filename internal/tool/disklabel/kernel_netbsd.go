package disklabel

import (
	"cmp"
	"os"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/s5progs/s5progs/pkg/disk"
)

// From <sys/dkio.h>, for a label of 404 bytes; x/sys does not define them.
const (
	diocgDInfo    = 0x41946465
	diocsDInfo    = 0x81946466
	diocwDInfo    = 0x81946467
	diocgDefLabel = 0x41946472
	diocwLabel    = 0x8004646d
)

type ioctls struct{ file *disk.File }

func openKernel(f *disk.File) kernel { return ioctls{f} }

// devicePath expands a name such as wd0 to that of the raw disk.
func devicePath(name string) string {
	if _, err := os.Lstat(name); err == nil || strings.Contains(name, "/") {
		return name
	}
	for _, path := range []string{"/dev/r" + name + hostMachine().Raw.String(), "/dev/r" + name} {
		if _, err := os.Stat(path); err == nil {
			return path
		}
	}
	return name
}

func (k ioctls) call(request uintptr, argument unsafe.Pointer) error {
	conn, err := k.file.SyscallConn()
	if err != nil {
		return err
	}
	var failure error
	err = conn.Control(func(fd uintptr) {
		if _, _, errno := unix.Syscall(unix.SYS_IOCTL, fd, request, uintptr(argument)); errno != 0 {
			failure = errno
		}
	})
	return cmp.Or(err, failure)
}

func (k ioctls) get(request uintptr) (*kernelLabel, error) {
	l := new(kernelLabel)
	return l, k.call(request, unsafe.Pointer(l))
}

func (k ioctls) label() (*kernelLabel, error)        { return k.get(diocgDInfo) }
func (k ioctls) defaultLabel() (*kernelLabel, error) { return k.get(diocgDefLabel) }
func (k ioctls) setLabel(l *kernelLabel) error       { return k.call(diocsDInfo, unsafe.Pointer(l)) }
func (k ioctls) writeLabel(l *kernelLabel) error     { return k.call(diocwDInfo, unsafe.Pointer(l)) }

func (k ioctls) allowWrites(allow bool) error {
	var flag int32
	if allow {
		flag = 1
	}
	return k.call(diocwLabel, unsafe.Pointer(&flag))
}
