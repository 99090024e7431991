package locate

import (
	"errors"
	"strconv"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/mbr"
	"github.com/s5progs/s5progs/pkg/s5"
)

// MBR is the PC's partition table. Its selectors are numbers, as in Linux.
const MBR Scheme = "mbr"

// owners are the types of partition whose systems cannot mount SVR4's volumes.
var owners = map[mbr.Type]s5.Dialect{mbr.Xenix: s5.Xenix, 0x03: s5.Xenix, 0x09: s5.Coherent}

// mbrPlaces leaves out extended partitions, which hold only other partitions.
func mbrPlaces(dev disk.Device) ([]Place, error) {
	table, err := readMBR(dev)
	if errors.Is(err, mbr.ErrNoTable) {
		return nil, nil
	}
	var places []Place
	for _, p := range table.Partitions {
		if !p.Type.IsExtended() {
			place := section(dev, p.Offset, p.Length)
			place.Scheme, place.Selector, place.Type = MBR, strconv.Itoa(p.Number), p.Type.String()
			place.owner = owners[p.Type]
			places = append(places, place)
		}
	}
	return places, err
}
