package disk

import "golang.org/x/sys/unix"

// The whole disk is partition d on x86 and c elsewhere.
const rawPartitions = "cd"

// From <sys/dkio.h>; x/sys does not define them.
const (
	diocgMediaSize  = 0x40086484
	diocgSectorSize = 0x40046485
)

func mountSources() ([]string, error) {
	return listMounts(unix.Getvfsstat, unix.ST_NOWAIT, func(m *unix.Statvfs_t) string {
		return unix.ByteSliceToString(m.Mntfromname[:])
	})
}
