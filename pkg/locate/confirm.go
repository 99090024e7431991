package locate

import (
	"cmp"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
)

// holdsVolume reports whether a volume starts at p and is no longer than it.
func holdsVolume(p Place) bool {
	v, err := OpenVolume(p, s5.Hints{})
	return err == nil && v.fits()
}

// confirmed returns those places of a doubtful table that hold a volume.
func confirmed(places []Place) []Place {
	return slices.DeleteFunc(slices.Clone(places), func(p Place) bool { return !holdsVolume(p) })
}

// support is how far volumes bear out one reading of a table.
type support struct {
	volumes int
	misfit  int64 // By how much their sizes differ from their places'.
}

func (s support) compare(other support) int {
	return cmp.Or(cmp.Compare(s.volumes, other.volumes), cmp.Compare(other.misfit, s.misfit))
}

func weigh(dev disk.Device, places []Place) (s support) {
	for _, p := range confirmed(places) {
		// Opened in its place, a volume without a superblock takes that size.
		if v, err := OpenVolume(rest(dev, p.Offset), s5.Hints{}); err == nil {
			s.volumes, s.misfit = s.volumes+1, s.misfit+max(p.Length-v.FS.Size(), v.FS.Size()-p.Length)
		}
	}
	return s
}

// bestConfirmed returns the reading of a table that volumes bear out best, or
// nothing if there is no volume. If another is as good, its empty places could
// be anywhere, and are left out.
func bestConfirmed(dev disk.Device, readings ...[]Place) (best []Place) {
	var most support
	for _, places := range readings {
		switch s := weigh(dev, places); s.compare(most) {
		case 1:
			best, most = places, s
		case 0:
			best = confirmed(best)
		}
	}
	return best
}
