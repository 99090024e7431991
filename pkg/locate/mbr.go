package locate

import (
	"errors"
	"strconv"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/mbr"
)

// MBR is the PC's partition table. Its selectors are numbers, as in Linux.
const MBR Scheme = "mbr"

// mbrPlaces leaves out extended partitions, which hold only other partitions.
func mbrPlaces(dev disk.Device) ([]Place, error) {
	table, err := mbr.Read(dev)
	if errors.Is(err, mbr.ErrNoTable) {
		return nil, nil
	}
	var places []Place
	for _, p := range table.Partitions {
		if !p.Type.IsExtended() {
			place := section(dev, p.Offset, p.Length)
			place.Scheme, place.Selector, place.Type = MBR, strconv.Itoa(p.Number), p.Type.String()
			places = append(places, place)
		}
	}
	return places, err
}
