//go:build freebsd || netbsd

package disk

import "os"

func prepareRaw(f *os.File) (size int64, sector int, err error) {
	var sectorSize uint32
	if err = ioctlGet(f, diocgMediaSize, &size); err == nil {
		err = ioctlGet(f, diocgSectorSize, &sectorSize)
	}
	return size, int(sectorSize), err
}
