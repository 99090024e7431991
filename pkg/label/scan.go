package label

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/mbr"
)

// A Site is a place for a label.
type Site struct {
	// Offset is in bytes from the start of the disk.
	Offset int64
	// Slice is the partition of Table that the label belongs to; its Number is
	// 0 if there is none. One of a GPT or an Apple map has the Type that it
	// would have in an MBR, or 0.
	Slice mbr.Partition
	Table Table
	// Machine gives the byte order and the use of the slots.
	Machine Machine

	// superseded is set for a misplaced label whose slice has a proper one.
	superseded bool
}

func (s Site) inSlice() bool { return s.Slice.Number != 0 }

// Misplaced reports whether the site lies outside its slice, where no BSD looks.
func (s Site) Misplaced() bool { return s.inSlice() && s.Offset < s.Slice.Offset }

// String names the site for a message.
func (s Site) String() string {
	relation := "in"
	if s.Misplaced() {
		relation = "before"
	}
	switch {
	case !s.inSlice():
		return fmt.Sprintf("byte %d", s.Offset)
	case s.Table == MBRTable:
		return fmt.Sprintf("byte %d, %s MBR partition %d (%v)", s.Offset, relation, s.Slice.Number, s.Slice.Type)
	}
	return fmt.Sprintf("byte %d, in %v partition %d", s.Offset, s.Table, s.Slice.Number)
}

// Stale reports whether a label at the site is a leftover, as it is in a
// partition of a type that no BSD searches.
func (s Site) Stale() bool { return s.inSlice() && !isBSD(s.Slice) || s.superseded }

// System returns the owner of the site's slice, or else NetBSD.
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
	// NetBSD's MBR partitions, the other BSDs' partitions, the start of the
	// disk.
	Labels []Found
	// MBR is nil if the disk has none.
	MBR *mbr.Table
	// Unread is the parts of the searched areas that could not be read.
	Unread []disk.Extent

	dev   disk.Device
	outer outerTable
}

// Scan searches the first 8 KiB of dev, and of each partition in its MBR, GPT or
// Apple map, for labels of any machine. In an image, it works out the size of
// the sectors from a GPT or from a label.
func Scan(dev disk.Device) *Disk { return ScanSectors(dev, dev.SectorSize()).inOwnSectors() }

// ScanSectors is Scan for an image whose sectors are known to have size bytes.
func ScanSectors(dev disk.Device, size int) *Disk {
	if size != dev.SectorSize() {
		dev = resectored{dev, size}
	}
	d := &Disk{dev: dev}
	d.readTables()
	// Where areas reach into each other, the innermost partition comes first.
	areas := slices.Clone(d.outer.slices)
	if d.outer.kind == MBRTable && d.MBR != nil {
		areas = append(areas, slices.DeleteFunc(slices.Clone(d.MBR.Partitions), func(p mbr.Partition) bool { return !isExtended(p) })...)
	}
	for _, p := range areas {
		d.search(Site{Slice: p, Table: d.outer.kind}, min(p.Length, dev.Size()-p.Offset))
	}
	d.search(Site{}, dev.Size())
	d.sortLabels()
	return d
}

func (d *Disk) sortLabels() {
	slices.SortStableFunc(d.Labels, func(a, b Found) int { return cmp.Compare(rank(a.Site), rank(b.Site)) })
}

func rank(s Site) int {
	return slices.Index([]bool{s.Slice.Type == mbr.NetBSD && !s.Stale(), s.inSlice() && !s.Stale(), !s.inSlice(), true}, true)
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

// search looks at every fourth byte of the boot area of a site's slice, or of
// the disk if it has none.
func (d *Disk) search(site Site, length int64) {
	if length < headerSize {
		return
	}
	area := make([]byte, min(length, bootArea+int64(encodedSize(len(slotLetters)))))
	d.Unread = append(d.Unread, disk.Salvage(d.dev, area, site.Slice.Offset)...)
	for at := 0; at < bootArea && at+headerSize <= len(area); at += 4 {
		if !mayStartLabel(area[at:]) {
			continue
		}
		site.Offset = site.Slice.Offset + int64(at)
		f, ok := recognise(area[at:], site)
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

// mayStartLabel is a quick test for either magic number, in either byte order.
func mayStartLabel(data []byte) bool {
	word := binary.LittleEndian.Uint32(data)
	return word == magic || word == deletedMagic || bits.ReverseBytes32(word) == magic || bits.ReverseBytes32(word) == deletedMagic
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
	case site.inSlice() && l.Partition(slotC).Offset != 0 && l.Partition(slotC).Size == l.TotalSectors:
		return FreeBSD // No other system counts only its slice.
	case l.BootSize != 0 && l.SuperblockSize == 0 && (l.Type == 0 || site.Offset == disk.Sector && l.Partition(slotC).Size == l.TotalSectors):
		return FreeBSD // No other system leaves out the superblock's size.
	}
	return NetBSD
}
