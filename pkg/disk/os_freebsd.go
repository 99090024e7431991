package disk

import "golang.org/x/sys/unix"

const rawPartitions = ""

const (
	diocgMediaSize  = unix.DIOCGMEDIASIZE
	diocgSectorSize = unix.DIOCGSECTORSIZE
)

func flushDriveCache(fd int) error { return unix.IoctlSetInt(fd, unix.DIOCGFLUSH, 0) }

func mountSources() ([]string, error) {
	return listMounts(unix.Getfsstat, unix.MNT_NOWAIT, func(m *unix.Statfs_t) string {
		return unix.ByteSliceToString(m.Mntfromname[:])
	})
}
