package locate

import (
	"errors"
	"fmt"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/mbr"
)

// A host may have a table of its own in it. It is a primary MBR partition, or
// with Number 0 all of a disk that has no MBR, which may be an image of one.
type host struct {
	mbr.Partition
	device disk.Device
	table  *mbr.Table
}

// hosts returns the active partition first, as the system would choose it.
func hosts(dev disk.Device) []host {
	table, err := mbr.Read(dev)
	if errors.Is(err, mbr.ErrNoTable) || len(table.Partitions) == 0 {
		return []host{{Partition: mbr.Partition{Extent: Whole(dev).Extent}, device: dev}}
	}
	var active, others []host
	for _, p := range table.Partitions {
		const primaries = 4
		switch h := (host{p, disk.Section(dev, p.Offset, p.Length), table}); {
		case p.Number > primaries || p.Type.IsExtended():
		case p.Active:
			active = append(active, h)
		default:
			others = append(others, h)
		}
	}
	return append(active, others...)
}

// mayBe is false if the partition has been given to another system, so that a
// table in it is a leftover.
func (h host) mayBe(types ...mbr.Type) bool { return h.Number == 0 || slices.Contains(types, h.Type) }

func (h host) unlessStale(err error, types ...mbr.Type) error {
	if h.mayBe(types...) {
		return err
	}
	return nil
}

// contains gives a lone partition's image the benefit of being truncated.
func (h host) contains(p Place) bool {
	return p.Offset >= h.Offset && (p.End() <= h.End() || h.Number == 0)
}

// onDisk counts extents of the host from the start of the disk.
func (h host) onDisk(extents ...disk.Extent) (moved []disk.Extent) {
	for _, e := range extents {
		moved = append(moved, disk.Extent{Offset: h.Offset + e.Offset, Length: e.Length})
	}
	return moved
}

func (h host) geometry() (mbr.Geometry, bool) {
	if h.table == nil {
		return mbr.Geometry{}, false
	}
	return h.table.Geometry()
}

// nestedPlaces lists the places that read finds in each host, and puts letter
// before their numbers. The host's number comes before that, but is optional
// for the first one.
func nestedPlaces(dev disk.Device, letter string, read func(host) ([]Place, error)) (all []Place, err error) {
	var errs []error
	for _, h := range hosts(dev) {
		places, err := read(h)
		if err != nil && h.Number != 0 {
			err = fmt.Errorf("in MBR partition %d, %w", h.Number, err)
		}
		for i, p := range places {
			short := letter + p.Selector
			places[i].Selector = fmt.Sprint(h.Number, short)
			if len(all) == 0 {
				places[i].Selector, places[i].aliases = short, []string{places[i].Selector}
			}
		}
		all, errs = append(all, places...), append(errs, err)
	}
	return all, errors.Join(errs...)
}
