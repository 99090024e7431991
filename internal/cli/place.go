package cli

import (
	"github.com/s5progs/s5progs/pkg/locate"
)

// Flags that pick a place on the target.
var (
	PartitionFlag = Flag{Name: "partition", Value: "P", Usage: "use partition P: a BSD letter, a number or an Apple entry's name"}
	OffsetFlag    = Flag{Name: "offset", Value: "BYTES", Usage: "use the volume that starts BYTES into the target"}
	PlaceFlags    = []Flag{PartitionFlag, OffsetFlag}
)

// ChosenPlace returns the place that PlaceFlags pick, and true. With neither
// flag it returns the whole target, and false.
func (c *Context) ChosenPlace(t *Target) (place locate.Place, chosen bool, err error) {
	switch partition, offset := c.IsSet(PartitionFlag.Name), c.IsSet(OffsetFlag.Name); {
	case partition && offset:
		return place, false, Usagef("give --partition or --offset, not both")
	case partition:
		place, err = locate.Partition(t.Device, c.String(PartitionFlag.Name))
	case offset:
		start, sizeErr := ParseSize(c.String(OffsetFlag.Name), 1)
		if sizeErr != nil {
			return place, false, Usagef("--offset: %w", sizeErr)
		}
		place, err = locate.At(t.Device, start)
	default:
		return locate.Whole(t.Device), false, nil
	}
	return place, true, About(t.Path, err)
}
