package label

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
)

const (
	magic        uint32 = 0x82564557
	deletedMagic        = ^magic

	secondMagicAt = 132
	checksumAt    = 136
	slotCountAt   = 138
	headerSize    = 148
	slotSize      = 16

	// The wide layout stores the top of TotalSectors and its version in the
	// first spare word.
	totalHighAt = 112
	versionAt   = 114
	wideVersion = 1
)

// ErrChecksum is the Damage of a label whose checksum is wrong.
var ErrChecksum = errors.New("bad checksum")

func encodedSize(slots int) int { return headerSize + slots*slotSize }

// A codec moves fields between a Label and its bytes, in either direction, so
// that each layout is written down once.
type codec struct {
	data     []byte
	order    binary.ByteOrder
	encoding bool
}

func (c codec) bytes(at int, field []byte) {
	if c.encoding {
		copy(c.data[at:], field)
	} else {
		copy(field, c.data[at:])
	}
}

func (c codec) u8(at int, field *uint8) {
	if c.encoding {
		c.data[at] = *field
	}
	*field = c.data[at]
}

func (c codec) u16(at int, field *uint16) {
	if c.encoding {
		c.order.PutUint16(c.data[at:], *field)
	}
	*field = c.order.Uint16(c.data[at:])
}

func (c codec) u32(at int, field *uint32) {
	if c.encoding {
		c.order.PutUint32(c.data[at:], *field)
	}
	*field = c.order.Uint32(c.data[at:])
}

func (c codec) words(at int, fields []uint32) {
	for i := range fields {
		c.u32(at+4*i, &fields[i])
	}
}

func (c codec) sectors32(at int, field *Sectors) {
	low := uint32(*field)
	c.u32(at, &low)
	*field = Sectors(low)
}

func (c codec) sectors48(lowAt, highAt int, field *Sectors) {
	high := uint16(*field >> 32)
	c.u16(highAt, &high)
	c.sectors32(lowAt, field)
	*field |= Sectors(high) << 32
}

func (c codec) label(l *Label) {
	c.u16(4, (*uint16)(&l.Type))
	c.u16(6, &l.Subtype)
	c.bytes(8, l.TypeName[:])
	c.bytes(24, l.PackName[:])
	c.u32(40, &l.SectorSize)
	c.u32(44, &l.SectorsPerTrack)
	c.u32(48, &l.TracksPerCylinder)
	c.u32(52, &l.Cylinders)
	c.u32(56, &l.SectorsPerCylinder)
	c.u32(88, (*uint32)(&l.Flags))
	c.words(92, l.DriveData[:])
	c.words(116, l.Spare[1:])
	c.u32(140, &l.BootSize)
	c.u32(144, &l.SuperblockSize)
	header, slot := c.classicHeader, c.classicSlot
	if l.Wide {
		header, slot = c.wideHeader, c.wideSlot
	}
	header(l)
	for i := range l.Partitions {
		at, p := encodedSize(i), &l.Partitions[i]
		slot(at, p)
		c.u8(at+12, (*uint8)(&p.Type))
		c.u16(at+14, &p.CylindersPerGroup)
	}
}

func (c codec) classicHeader(l *Label) {
	c.sectors32(60, &l.TotalSectors)
	c.u16(64, &l.SparesPerTrack)
	c.u16(66, &l.SparesPerCylinder)
	c.u32(68, &l.AlternateCylinders)
	c.u16(72, &l.RPM)
	c.u16(74, &l.Interleave)
	c.u16(76, &l.TrackSkew)
	c.u16(78, &l.CylinderSkew)
	c.u32(80, &l.HeadSwitch)
	c.u32(84, &l.TrackSeek)
	c.u32(112, &l.Spare[0])
}

func (c codec) classicSlot(at int, p *Partition) {
	c.sectors32(at, &p.Size)
	c.sectors32(at+4, &p.Offset)
	c.u32(at+8, &p.FragmentSize)
	c.u8(at+13, &p.Fragments)
}

func (c codec) wideHeader(l *Label) {
	version := uint16(wideVersion)
	c.u16(versionAt, &version)
	c.sectors48(60, totalHighAt, &l.TotalSectors)
	c.bytes(64, l.UID[:])
	c.u32(72, &l.AlternateCylinders)
	c.sectors48(80, 76, &l.BoundStart)
	c.sectors48(84, 78, &l.BoundEnd)
}

func (c codec) wideSlot(at int, p *Partition) {
	c.sectors48(at, at+10, &p.Size)
	c.sectors48(at+4, at+8, &p.Offset)
	packed, _ := packBlock(*p)
	c.u8(at+13, &packed)
	p.FragmentSize, p.Fragments = unpackBlock(packed)
}

// unpackBlock reads the wide layout's one byte for both sizes. A byte that
// stands for no sizes is kept as the fragment count.
func unpackBlock(packed uint8) (fragmentSize uint32, fragments uint8) {
	blockShift, fragmentShift := int(packed>>3)+12, int(packed&7)-1
	if fragmentShift < 0 || blockShift > 31 {
		return 0, packed
	}
	return 1 << (blockShift - fragmentShift), 1 << fragmentShift
}

func packBlock(p Partition) (packed uint8, exact bool) {
	packed = p.Fragments
	if p.FragmentSize != 0 {
		packed = uint8((bits.Len64(p.BlockSize())-13)<<3 | bits.Len8(p.Fragments))
	}
	fragmentSize, fragments := unpackBlock(packed)
	return packed, fragmentSize == p.FragmentSize && fragments == p.Fragments
}

func xorWords(data []byte, order binary.ByteOrder) (sum uint16) {
	for at := 0; at+2 <= len(data); at += 2 {
		sum ^= order.Uint16(data[at:])
	}
	return sum
}

// Encode returns the label as it is stored, with its checksum. It fails if a
// value does not fit the layout; Disk.Check judges the rest.
func (l *Label) Encode(order binary.ByteOrder) ([]byte, error) {
	if problems := l.unstorable(); len(problems) > 0 {
		return nil, errors.New(problems[0].Message)
	}
	data := make([]byte, encodedSize(len(l.Partitions)))
	codec{data, order, true}.label(l.Clone())
	order.PutUint32(data, magic)
	order.PutUint32(data[secondMagicAt:], magic)
	order.PutUint16(data[slotCountAt:], uint16(len(l.Partitions)))
	order.PutUint16(data[checksumAt:], xorWords(data, order))
	return data, nil
}

// decode reads what it can of a label whose header data holds, and says what
// is wrong with it.
func decode(data []byte, order binary.ByteOrder, wide bool) (l *Label, damage error) {
	l = &Label{Wide: wide}
	slots, present := int(order.Uint16(data[slotCountAt:])), (len(data)-headerSize)/slotSize
	switch {
	case slots > l.MaxSlots():
		damage = fmt.Errorf("%w, with an impossible count of %d partitions", ErrChecksum, slots)
		slots = min(fewestSlots, present)
	case slots > present:
		damage = fmt.Errorf("cut off after %d of its %d partitions", present, slots)
		slots = present
	default:
		damage = verify(data[:encodedSize(slots)], order)
	}
	l.Partitions = make([]Partition, slots)
	codec{data, order, false}.label(l)
	return l, damage
}

func verify(data []byte, order binary.ByteOrder) error {
	stored, excess := order.Uint16(data[checksumAt:]), xorWords(data, order)
	if excess == 0 {
		return nil
	}
	err := fmt.Errorf("%w (0x%04x, should be 0x%04x)", ErrChecksum, stored, stored^excess)
	// GNU parted stops after 59 words and one more for each slot.
	summed := data[:2*(59+(len(data)-headerSize)/slotSize)]
	partial := xorWords(summed, order)
	if len(summed) > checksumAt {
		partial ^= stored
	}
	if partial == stored {
		return fmt.Errorf("%w of the kind that GNU parted writes", err)
	}
	return err
}
