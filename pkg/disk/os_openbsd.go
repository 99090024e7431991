package disk

import (
	"encoding/binary"
	"os"

	"golang.org/x/sys/unix"
)

const rawPartitions = "c"

// OpenBSD tells a device's size only through its label. The request number
// of DIOCGDINFO includes the label's length, which depends on the release.
const (
	diocgdinfo   = 0x40006465
	labelHeader  = 148
	labelSlot    = 16
	mostSlots    = 64
	labelSecsize = 40
)

func prepareRaw(f *os.File) (size int64, sector int, err error) {
	var stat unix.Stat_t
	if err := unix.Fstat(int(f.Fd()), &stat); err != nil {
		return 0, 0, err
	}
	var label [labelHeader + mostSlots*labelSlot]byte
	for _, slots := range []uint32{mostSlots, 16} {
		if err = ioctlGet(f, uintptr(diocgdinfo|(labelHeader+slots*labelSlot)<<16), &label); err != nil {
			continue
		}
		order := binary.NativeEndian
		slot := label[labelHeader+unix.Minor(uint64(stat.Rdev))%slots*labelSlot:]
		sectors := int64(order.Uint16(slot[10:]))<<32 | int64(order.Uint32(slot))
		sector = int(order.Uint32(label[labelSecsize:]))
		return sectors * int64(sector), sector, nil
	}
	return 0, 0, err
}

// From <sys/dkio.h>; x/sys does not define it.
const diocCacheSync = 0x80046478

// The argument forces the flush, even if the driver thinks the cache clean.
func flushDriveCache(fd int) error { return unix.IoctlSetPointerInt(fd, diocCacheSync, 1) }

func mountSources() ([]string, error) {
	return listMounts(unix.Getfsstat, unix.MNT_NOWAIT, func(m *unix.Statfs_t) string {
		return unix.ByteSliceToString(m.F_mntfromname[:])
	})
}
