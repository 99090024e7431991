package label

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/mbr"
)

// A Site is a place for a label.
type Site struct {
	// Offset is in bytes from the start of the disk.
	Offset int64
	// Slice is the MBR partition that holds the label; its Number is 0 if
	// none does.
	Slice mbr.Partition
	// Machine gives the byte order and the use of the slots.
	Machine Machine
}

func (s Site) inSlice() bool { return s.Slice.Number != 0 }

// String names the site for a message.
func (s Site) String() string {
	if s.inSlice() {
		return fmt.Sprintf("byte %d, in MBR partition %d (%v)", s.Offset, s.Slice.Number, s.Slice.Type)
	}
	return fmt.Sprintf("byte %d", s.Offset)
}

// Stale reports whether the site is in an MBR partition of a type that no BSD
// searches, so that a label there is a leftover.
func (s Site) Stale() bool { return s.inSlice() && !isBSD(s.Slice) }

// System returns the owner of the site's MBR partition, or else NetBSD.
func (s Site) System() System { return sliceSystems[s.Slice.Type] }

var sliceSystems = map[mbr.Type]System{mbr.NetBSD: NetBSD, mbr.FreeBSD: FreeBSD, mbr.OpenBSD: OpenBSD}

func isBSD(p mbr.Partition) bool {
	_, ok := sliceSystems[p.Type]
	return ok
}

// A Found is a label on a disk.
type Found struct {
	Site
	Label *Label
	// Deleted is set if both magic numbers are inverted.
	Deleted bool
	// Damage, if not nil, is why Label cannot be trusted.
	Damage error
}

// Extent returns the bytes that the label occupies.
func (f Found) Extent() disk.Extent {
	return disk.Extent{Offset: f.Offset, Length: int64(encodedSize(len(f.Label.Partitions)))}
}

// A Disk is what Scan found on a device. Writing does not update it.
type Disk struct {
	// Labels holds every label, the deleted, damaged and stale ones too.
	// They are in the order in which a kernel would prefer their sites:
	// NetBSD's MBR partitions, the other BSDs', the start of the disk.
	Labels []Found
	// MBR is nil if the disk has none.
	MBR *mbr.Table
	// Unread is the parts of the searched areas that could not be read.
	Unread []disk.Extent

	dev       disk.Device
	mbrDamage error
}

// Scan searches the first 8 KiB of dev, and of each of its MBR partitions, for
// labels of any machine.
func Scan(dev disk.Device) *Disk {
	d := scan(dev)
	if d.MBR == nil || dev.SectorSize() != disk.Sector || slices.ContainsFunc(d.Labels, Found.inSlice) {
		return d
	}
	if !slices.ContainsFunc(d.MBR.Partitions, func(p mbr.Partition) bool { return isBSD(p) || p.Type.IsExtended() }) {
		return d
	}
	// An image does not record the size of the sectors that its MBR counts.
	for _, size := range []int{4096, 2048, 1024} {
		other := scan(resectored{dev, size})
		if slices.ContainsFunc(other.Labels, func(f Found) bool { return isBSD(f.Slice) && f.Label.SectorSize == uint32(size) }) {
			return other
		}
	}
	return d
}

type resectored struct {
	disk.Device
	size int
}

func (r resectored) SectorSize() int { return r.size }

func scan(dev disk.Device) *Disk {
	d := &Disk{dev: dev}
	table, err := mbr.Read(dev)
	if !errors.Is(err, mbr.ErrNoTable) {
		d.MBR, d.mbrDamage = table, err
	}
	// Partitions come first, as the disk's own area may reach into one.
	for _, p := range d.slices() {
		d.search(p, min(p.Length, dev.Size()-p.Offset))
	}
	d.search(mbr.Partition{}, dev.Size())
	slices.SortStableFunc(d.Labels, func(a, b Found) int { return cmp.Compare(rank(a.Slice), rank(b.Slice)) })
	return d
}

// slices returns the MBR's partitions, without the extended ones.
func (d *Disk) slices() []mbr.Partition {
	if d.MBR == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(d.MBR.Partitions), func(p mbr.Partition) bool { return p.Type.IsExtended() })
}

func rank(slice mbr.Partition) int {
	return slices.Index([]bool{slice.Type == mbr.NetBSD, isBSD(slice), slice.Number == 0, true}, true)
}

// Current returns the label that counts: the first that is not deleted, stale
// or damaged. Failing that, it returns the first that is only damaged.
func (d *Disk) Current() (Found, bool) {
	for _, damaged := range []bool{false, true} {
		for _, f := range d.Labels {
			if !f.Deleted && !f.Stale() && (f.Damage != nil) == damaged {
				return f, true
			}
		}
	}
	return Found{}, false
}

// at returns the label that starts at a byte.
func (d *Disk) at(offset int64) (Found, bool) {
	if i := slices.IndexFunc(d.Labels, func(f Found) bool { return f.Offset == offset }); i >= 0 {
		return d.Labels[i], true
	}
	return Found{}, false
}

// search looks at every fourth byte of a slice's boot area. The slice may be
// the zero Partition, for the disk itself.
func (d *Disk) search(slice mbr.Partition, length int64) {
	if length < headerSize {
		return
	}
	area := make([]byte, min(length, bootArea+int64(encodedSize(len(slotLetters)))))
	d.Unread = append(d.Unread, disk.Salvage(d.dev, area, slice.Offset)...)
	for at := 0; at < bootArea && at+headerSize <= len(area); at += 4 {
		f, ok := recognise(area[at:], Site{Offset: slice.Offset + int64(at), Slice: slice})
		if !ok {
			continue
		}
		if _, seen := d.at(f.Offset); !seen {
			d.Labels = append(d.Labels, f)
		}
		if f.Damage == nil && !f.Deleted {
			at += int(f.Extent().Length) - 4
		}
	}
}

func recognise(data []byte, site Site) (Found, bool) {
	for _, order := range []binary.ByteOrder{little, big} {
		first := order.Uint32(data)
		if first != magic && first != deletedMagic || order.Uint32(data[secondMagicAt:]) != first {
			continue
		}
		f := Found{Site: site, Deleted: first == deletedMagic}
		f.Label, f.Damage = decode(data, order, isWide(data, order, site))
		f.Label.System = inferSystem(f.Label, site)
		f.Machine = inferMachine(f.Label, site.Offset-site.Slice.Offset, order, site.inSlice())
		return f, true
	}
	return Found{}, false
}

// isWide looks for the version number, which a classic label's spare words
// could hold by chance. Outside a BSD's own partition the rest must be blank.
func isWide(data []byte, order binary.ByteOrder, site Site) bool {
	if order.Uint16(data[versionAt:]) != wideVersion {
		return false
	}
	if site.Slice.Type == mbr.NetBSD || site.Slice.Type == mbr.OpenBSD {
		return site.Slice.Type == mbr.OpenBSD
	}
	return disk.IsZero(data[versionAt+2 : secondMagicAt])
}

func inferSystem(l *Label, site Site) System {
	switch {
	case l.Wide:
		return OpenBSD
	case isBSD(site.Slice):
		return site.System()
	case l.BootSize != 0 && l.SuperblockSize == 0 && (l.Type == 0 || site.Offset == disk.Sector && l.Partition(slotC).Size == l.TotalSectors):
		return FreeBSD // No other system leaves out the superblock's size.
	}
	return NetBSD
}
