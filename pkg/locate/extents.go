package locate

import (
	"slices"

	"github.com/s5progs/s5progs/pkg/apm"
	"github.com/s5progs/s5progs/pkg/disk"
)

// TableExtents returns the bytes of dev that its tables of every scheme occupy,
// those of LabelExtents among them. Overwriting any would lose partitions.
func TableExtents(dev disk.Device) []disk.Extent {
	extents := LabelExtents(dev)
	if m, err := apm.Read(dev); err == nil {
		extents = append(extents, disk.Extent{Length: int64(1+len(m.Entries)) * int64(m.Stride)})
	}
	places, _ := Partitions(dev)
	for _, p := range places {
		for _, e := range p.table {
			if !slices.Contains(extents, e) {
				extents = append(extents, e)
			}
		}
	}
	return extents
}
