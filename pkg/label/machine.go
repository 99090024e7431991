package label

import (
	"encoding/binary"
	"slices"
	"strings"
)

// A Machine is where and how one of NetBSD's ports keeps its label.
type Machine struct {
	// Name is empty if the other fields were inferred from a label.
	Name string
	// Order is nil for a port that runs in either byte order.
	Order binary.ByteOrder
	// Position is the label's distance in bytes from the start of the disk.
	Position int64
	// Slots is the most partitions that the port allows.
	Slots int
	// Raw is the partition that covers the whole disk.
	Raw Slot
	// MBR is set if the port looks in an MBR partition first.
	MBR bool
}

var (
	little binary.ByteOrder = binary.LittleEndian
	big    binary.ByteOrder = binary.BigEndian
)

// In each row, Name lists the ports.
var ports = []Machine{
	{"mvme68k next68k", big, 0, 8, slotC, false},
	{"algor alpha pmax", little, 64, 8, slotC, false},
	{"luna68k mac68k news68k newsmips sun2 sun68k virt68k x68k", big, 64, 8, slotC, false},
	{"vax", little, 64, 12, slotC, false},
	{"amiga amigappc evbppc", big, 64, 16, slotC, false},
	{"evbmips", nil, 64, 16, slotC, false},
	{"sparc sparc64 sun3", big, sunPosition, 8, slotC, false},
	{"atari", big, 516, 16, slotC, false},
	{"mipsco", big, 512, 8, slotC, false},
	{"mvmeppc bebox", big, 512, 8, slotD, false},
	{"emips hppa ibmnws ofppc rs6000 sandpoint sgimips", big, 512, 16, slotC, false},
	{"sbmips", nil, 512, 16, slotD, false},
	{"cesfic hp300", big, 1024, 8, slotC, false},
	{"ews4800mips", big, 4608, 16, slotP, false},
	{"macppc", big, 64, 16, slotC, true},
	{"pmon", nil, 64, 16, slotC, true},
	{"prep", big, 512, 8, slotC, true},
	{"dreamcast hpcsh riscv acorn26 acorn32 cats iyonix netwinder shark", little, 512, 16, slotC, true},
	{"evbcf evbppc-mbr nintendoppc or1k", big, 512, 16, slotC, true},
	{"evbsh3 mmeye evbarm evbarm64", nil, 512, 16, slotC, true},
	{"amd64 arc cobalt landisk epoc32 hpcarm hpcmips i386 ia64 zaurus", little, 512, 16, slotD, true},
}

// Machines returns NetBSD's ports in order of name.
func Machines() []Machine {
	var all []Machine
	for _, row := range ports {
		for name := range strings.FieldsSeq(row.Name) {
			row.Name = name
			all = append(all, row)
		}
	}
	slices.SortFunc(all, func(a, b Machine) int { return strings.Compare(a.Name, b.Name) })
	return all
}

// LookupMachine returns the port of that name.
func LookupMachine(name string) (Machine, bool) {
	for _, m := range Machines() {
		if strings.EqualFold(m.Name, name) {
			return m, true
		}
	}
	return Machine{}, false
}

// usualSlots suits most ports, and OpenBSD.
const usualSlots = 16

// fewestSlots suits every port, and is all that FreeBSD's boot code leaves room for.
const fewestSlots = 8

// inferMachine describes the most permissive machine that could have written l.
func inferMachine(l *Label, position int64, order binary.ByteOrder, inSlice bool) Machine {
	m := Machine{Order: order, Position: position, Raw: l.rawSlot(), MBR: inSlice}
	for _, port := range ports {
		if port.Position == position && (port.Order == nil || port.Order == order) {
			m.Slots = max(m.Slots, port.Slots)
		}
	}
	if m.Slots == 0 {
		m.Slots = usualSlots
	}
	m.Slots = max(m.Slots, len(l.Partitions))
	return m
}

// rawSlot returns the slot that l uses for the whole disk.
func (l *Label) rawSlot() Slot {
	for _, slot := range []Slot{slotD, slotP} {
		p := l.Partition(slot)
		whole := p.Offset == 0 && p.Size != 0 && p.Size >= l.TotalSectors
		if whole && (p.Type == Unused || l.Partition(slotC).Offset != 0) {
			return slot
		}
	}
	return slotC
}
