package apm

import (
	"github.com/s5progs/s5progs/pkg/altblk"
	"github.com/s5progs/s5progs/pkg/disk"
)

// Physical returns all of partition n, with its spares and without remapping.
func (m *Map) Physical(dev disk.Device, n int) disk.Device {
	extent := m.Extent(n)
	return disk.Section(dev, extent.Offset, extent.Length)
}

// Layout returns what package altblk needs to know of partition n.
func (m *Map) Layout(n int) altblk.Layout {
	e, data := m.Entry(n), m.DataExtent(n)
	l := altblk.Layout{
		Logical:  altblk.Block((data.End() - m.Extent(n).Offset) / disk.Sector),
		Physical: altblk.Block(m.Extent(n).Length / disk.Sector),
	}
	if e.HasBZB() && m.Stride == disk.Sector {
		l.ABM = e.BZB.ABM
	}
	return l
}

// DataExtent returns the bytes of the logical partition n, before remapping.
func (m *Map) DataExtent(n int) disk.Extent {
	if m.inCDBlocks(n) {
		return m.Extent(n)
	}
	start, blocks := m.Entry(n).Usable()
	return disk.Extent{Offset: m.Extent(n).Offset + int64(start)*int64(m.Stride), Length: int64(blocks) * int64(m.Stride)}
}

// Open returns the logical partition n, through its alternate block map.
func (m *Map) Open(dev disk.Device, n int) (disk.Device, error) {
	remapped, err := altblk.Open(m.Physical(dev, n), m.Layout(n))
	if err != nil {
		return nil, err
	}
	data := m.DataExtent(n)
	return disk.Section(remapped, data.Offset-m.Extent(n).Offset, data.Length), nil
}

// WriteEntry writes entry n alone, and syncs. It is for changes that move no
// partition, such as to a bzb.
func (m *Map) WriteEntry(dev disk.Device, n int) error {
	return round{m.put(n-1, *m.Entry(n))}.write(dev)
}
