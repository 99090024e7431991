package occupancy

import (
	"github.com/s5progs/s5progs/internal/foreign"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/locate"
	"github.com/s5progs/s5progs/pkg/s5"
)

// A Claim is a file system's own word for its length.
type Claim struct {
	// Description completes "it holds ...".
	Description string
	// Bytes is 0 if there is no file system with a sound superblock.
	Bytes int64
}

// At returns the claim of the file system that starts at an offset of a disk,
// wherever its partition may end.
func At(dev disk.Device, offset int64) Claim {
	rest := disk.Section(dev, offset, dev.Size())
	other, isOther := foreign.Sound(rest)
	v, err := locate.OpenVolume(locate.Whole(rest), s5.Hints{Quick: true})
	switch {
	case err == nil && !v.FS.SuperblockLost() && (!isOther || v.Doubt() == nil):
		return Claim{"an s5 file system", v.FS.Size()}
	case isOther:
		return Claim{string(other.Kind), other.Size}
	}
	return Claim{}
}
