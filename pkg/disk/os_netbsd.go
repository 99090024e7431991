package disk

import "golang.org/x/sys/unix"

// The whole disk is partition d on x86 and c elsewhere.
const rawPartitions = "cd"

// From <sys/dkio.h>; x/sys does not define them.
const (
	diocgMediaSize  = 0x40086484
	diocgSectorSize = 0x40046485
	diocCacheSync   = 0x80046476
)

// The argument forces the flush, even if the driver thinks the cache clean.
func flushDriveCache(fd int) error { return unix.IoctlSetPointerInt(fd, diocCacheSync, 1) }

func mountSources() ([]string, error) {
	return listMounts(unix.Getvfsstat, unix.ST_NOWAIT, func(m *unix.Statvfs_t) string {
		return unix.ByteSliceToString(m.Mntfromname[:])
	})
}
