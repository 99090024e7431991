// Package label finds, checks and writes BSD disk labels: those of NetBSD's
// machines in either byte order, FreeBSD's and OpenBSD's, on a bare disk or
// inside a partition of an MBR, a GPT or an Apple map.
//
// Scan finds the labels of a disk. A Label is a plain value that holds every
// field, so one that is read, changed and written back differs in nothing else.
package label

import (
	"bytes"
	"slices"
)

// Sectors counts a label's own sectors, of Label.SectorSize bytes.
type Sectors uint64

// A Slot is an index into Label.Partitions.
type Slot int

// NoSlot stands for the label as a whole.
const NoSlot Slot = -1

// The slots that by custom describe the disk or the MBR partition.
const (
	slotC Slot = 2
	slotD Slot = 3
	slotP Slot = 15
)

const slotLetters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

// String returns the slot's letter. Capitals follow z, as in OpenBSD.
func (s Slot) String() string {
	if s < 0 || int(s) >= len(slotLetters) {
		return "?"
	}
	return slotLetters[s : s+1]
}

// A Name is text that ends at the first NUL, if there is one.
type Name [16]byte

// NewName returns the first 16 bytes of text as a Name.
func NewName(text string) (n Name) {
	copy(n[:], text)
	return n
}

func (n Name) String() string {
	text, _, _ := bytes.Cut(n[:], []byte{0})
	return string(text)
}

// Flags describe the drive.
type Flags uint32

// The flags of NetBSD. OpenBSD uses RAMDisk's bit for a vendor's label.
const (
	Removable Flags = 1 << iota
	ECC
	BadSectors
	RAMDisk
	Chain
)

// bootArea is the bytes at the start of a disk or slice that BSD file systems
// leave to the boot program and the label.
const bootArea = 8192

// A Label is a disk's geometry and partitions.
type Label struct {
	// System gives the type numbers their meaning. It is not stored, but
	// inferred from the label and its place.
	System System
	// Wide selects OpenBSD's version 1 layout, with 48-bit sector numbers.
	Wide bool

	Type               DiskType
	Subtype            uint16
	TypeName, PackName Name

	SectorSize         uint32
	SectorsPerTrack    uint32
	TracksPerCylinder  uint32
	Cylinders          uint32
	SectorsPerCylinder uint32
	TotalSectors       Sectors
	AlternateCylinders uint32

	Flags     Flags
	DriveData [5]uint32
	// Spare is reserved. The wide layout lacks the first.
	Spare                    [5]uint32
	BootSize, SuperblockSize uint32

	// Only the classic layout has these. Times are in microseconds.
	SparesPerTrack, SparesPerCylinder uint16
	RPM, Interleave                   uint16
	TrackSkew, CylinderSkew           uint16
	HeadSwitch, TrackSeek             uint32

	// Only the wide layout has these. The bounds enclose OpenBSD's part of
	// the disk.
	UID                  [8]byte
	BoundStart, BoundEnd Sectors

	// Partitions has an element for every slot, in use or not.
	Partitions []Partition
}

// A Partition is one slot. It is in use if its Size is not 0.
type Partition struct {
	Size, Offset Sectors
	Type         FSType
	// FragmentSize is in bytes. For ISO9660 it is the session's offset.
	FragmentSize uint32
	// Fragments is the number of fragments in a block.
	Fragments uint8
	// CylindersPerGroup is, for LFS, the segment shift.
	CylindersPerGroup uint16
}

// End returns the first sector after the partition.
func (p Partition) End() Sectors { return p.Offset + p.Size }

// BlockSize returns the file system's block size in bytes.
func (p Partition) BlockSize() uint64 { return uint64(p.FragmentSize) * uint64(p.Fragments) }

// Clone returns a copy that shares nothing with l.
func (l *Label) Clone() *Label {
	clone := *l
	clone.Partitions = slices.Clone(l.Partitions)
	return &clone
}

// Partition returns a slot, which is empty if the label has too few.
func (l *Label) Partition(s Slot) Partition {
	if s < 0 || int(s) >= len(l.Partitions) {
		return Partition{}
	}
	return l.Partitions[s]
}

// SetPartition fills a slot, adding empty ones before it if need be.
func (l *Label) SetPartition(s Slot, p Partition) {
	for len(l.Partitions) <= int(s) {
		l.Partitions = append(l.Partitions, Partition{})
	}
	l.Partitions[s] = p
}

// MaxSectors returns the largest size or offset that the layout can store.
func (l *Label) MaxSectors() Sectors {
	if l.Wide {
		return 1<<48 - 1
	}
	return 1<<32 - 1
}

// MaxSlots returns the most partitions that the layout allows on any machine.
func (l *Label) MaxSlots() int {
	if l.Wide {
		return len(slotLetters)
	}
	return 22
}

// Complete fills in the fields that may be left 0 because they follow from
// others or have only one usual value.
func (l *Label) Complete() {
	if perCylinder := uint64(l.SectorsPerTrack) * uint64(l.TracksPerCylinder); l.SectorsPerCylinder == 0 && perCylinder < 1<<32 {
		l.SectorsPerCylinder = uint32(perCylinder)
	}
	if l.TotalSectors == 0 {
		l.TotalSectors = Sectors(l.SectorsPerCylinder) * Sectors(l.Cylinders)
	}
	if l.needsBootSizes() && l.BootSize == 0 {
		l.BootSize = bootArea
	}
	if l.needsBootSizes() && l.SuperblockSize == 0 {
		l.SuperblockSize = bootArea
	}
}

func (l *Label) needsBootSizes() bool { return !l.Wide && l.System != FreeBSD }

// End returns the first sector that a partition may not reach. That is
// TotalSectors, unless a FreeBSD label counts only its slice there.
func (l *Label) End() Sectors {
	if l.countsSlice() {
		return l.Partition(slotC).End()
	}
	return l.TotalSectors
}

func (l *Label) countsSlice() bool {
	return l.System == FreeBSD && l.TotalSectors != 0 && l.Partition(slotC).Size == l.TotalSectors
}

// bytes converts a count, stopping at a value that is safe to add to.
func (l *Label) bytes(n Sectors) int64 {
	const most = 1 << 61
	if l.SectorSize != 0 && n > most/Sectors(l.SectorSize) {
		return most
	}
	return int64(n) * int64(l.SectorSize)
}

// sectors returns the whole sectors in a number of bytes.
func (l *Label) sectors(length int64) Sectors {
	if length <= 0 || l.SectorSize == 0 {
		return 0
	}
	return Sectors(length / int64(l.SectorSize))
}
