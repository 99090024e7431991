package disklabel

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/s5progs/s5progs/internal/text/labeltext"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/label"
	"github.com/s5progs/s5progs/pkg/locate"
	"github.com/s5progs/s5progs/pkg/mbr"
)

// ownedSlices returns NetBSD's first MBR partition, or else the other BSDs'.
func (s *session) ownedSlices() []mbr.Partition {
	owned := s.disk.Slices()
	if i := slices.IndexFunc(owned, func(p mbr.Partition) bool { return p.Type == mbr.NetBSD }); i >= 0 {
		return owned[i : i+1]
	}
	return owned
}

// newSite returns the place for a first label. It falls back on where the
// label's origin had it.
func (s *session) newSite(origin labeltext.Origin) (label.Site, error) {
	c := s.choice
	var site label.Site
	switch owned := s.ownedSlices(); {
	case c.slice != 0:
		i := slices.IndexFunc(s.disk.Slices(), func(p mbr.Partition) bool { return p.Number == c.slice })
		if i < 0 {
			return site, s.errorf("there is no MBR partition %d of type a5, a6 or a9; set its type with fdisk first", c.slice)
		}
		site = s.sliceSite(s.disk.Slices()[i])
	case len(owned) > 1 && !c.avoidMBR:
		return site, s.errorf("MBR partitions %d and %d both belong to a BSD; --partition picks one", owned[0].Number, owned[1].Number)
	case len(owned) == 1 && !c.avoidMBR:
		site = s.sliceSite(owned[0])
	case c.hasPosition():
		site = c.bareSite(c.machine.Position, nil)
	case origin.Order != nil && isPosition(origin.Offset):
		site = c.bareSite(origin.Offset, origin.Order)
	default:
		return site, s.errorf("where a first label goes depends on the machine; give -M, such as -M amd64 or -M vax")
	}
	if c.machine.Name != "" && c.machine.Order == nil {
		return site, s.errorf("%s runs in either byte order; give -B be or -B le", c.machine.Name)
	}
	return site, nil
}

func (s *session) sliceSite(slice mbr.Partition) label.Site {
	site := s.disk.SliceSite(slice)
	site.Machine.Order = cmp.Or(s.choice.machine.Order, site.Machine.Order)
	if s.choice.placed {
		site.Offset = slice.Offset + s.choice.machine.Position
	}
	return s.choice.apply(site, site.System())
}

func (c choice) bareSite(position int64, order binary.ByteOrder) label.Site {
	const slots = 16
	m := label.Machine{Order: cmp.Or[binary.ByteOrder](c.machine.Order, order, binary.LittleEndian), Position: position, Slots: slots, Raw: slotC}
	return c.apply(label.Site{Offset: position, Machine: m}, label.NetBSD)
}

// checkVacant refuses to put a first label into something else. Check judges
// an MBR, and UFS leaves room for a label.
func (s *session) checkVacant(site label.Site) error {
	area, name := s.dev, "the disk"
	if site.Slice.Number != 0 {
		area, name = disk.Section(s.dev, site.Slice.Offset, site.Slice.Length), "the MBR partition"
	} else if s.disk.MBR != nil {
		return nil
	}
	if content := locate.Identify(area); content.Recognised && !strings.HasPrefix(content.Description, "a UFS") && !s.force {
		return s.errorf("%s holds %s; --force writes a label at %v all the same", name, content.Description, site)
	}
	return nil
}
