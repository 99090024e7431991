package locate

import (
	"slices"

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

// bestConfirmed returns the first of a table's readings to have the most
// volumes, or nothing if none has any.
func bestConfirmed(readings ...[]Place) (best []Place) {
	most := 0
	for _, places := range readings {
		if count := len(confirmed(places)); count > most {
			best, most = places, count
		}
	}
	return best
}
