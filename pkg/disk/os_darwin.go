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
)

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
