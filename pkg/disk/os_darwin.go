package disk

import (
	"os"

	"golang.org/x/sys/unix"
)

const rawPartitions = ""

// From <sys/disk.h>; x/sys does not define them.
const (
	dkiocGetBlockSize  = 0x40046418
	dkiocGetBlockCount = 0x40086419
	dkiocSynchronize   = 0x80186416
)

// The request takes 24 bytes, where zeros ask for a full flush of the whole
// disk. A Termios is the only longer argument that x/sys passes to the kernel.
func flushDriveCache(fd int) error {
	return unix.IoctlSetTermios(fd, dkiocSynchronize, new(unix.Termios))
}

func prepareRaw(f *os.File) (size int64, sector int, err error) {
	if sector, err = unix.IoctlGetInt(int(f.Fd()), dkiocGetBlockSize); err != nil {
		return 0, 0, err
	}
	count, err := unix.IoctlGetInt(int(f.Fd()), dkiocGetBlockCount)
	_, _ = unix.FcntlInt(f.Fd(), unix.F_NOCACHE, 1) // /dev/rdisk* has no cache to turn off.
	return int64(count) * int64(sector), sector, err
}

func mountSources() ([]string, error) {
	return listMounts(unix.Getfsstat, unix.MNT_NOWAIT, func(m *unix.Statfs_t) string {
		return unix.ByteSliceToString(m.Mntfromname[:])
	})
}
