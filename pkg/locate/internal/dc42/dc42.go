// Package dc42 reads DiskCopy 4.2 files: a header, a floppy's sectors, and
// then the sectors' tags, which Unix does not use.
package dc42

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
)

const headerSize = 84

var be = binary.BigEndian

type header [headerSize]byte

func (h *header) nameLength() byte { return h[0] }
func (h *header) dataSize() int64  { return int64(be.Uint32(h[64:])) }
func (h *header) tagSize() int64   { return int64(be.Uint32(h[68:])) }
func (h *header) checksum() uint32 { return be.Uint32(h[72:]) }
func (h *header) magic() uint16    { return be.Uint16(h[82:]) }

var floppySizes = []int64{400 << 10, 720 << 10, 800 << 10, 1440 << 10}

// Detect reports whether dev is a DiskCopy file. The magic number is too short
// to tell, so the header must also give the length of dev, but for a transfer
// program's padding, or else describe a standard floppy that is cut short.
func Detect(dev disk.Device) bool {
	var h header
	if disk.ReadFull(dev, h[:], 0) != nil || h.magic() != 0x0100 || h.nameLength() > 63 ||
		h.dataSize() == 0 || h.dataSize()%disk.Sector != 0 || h.tagSize()%(h.dataSize()/disk.Sector) != 0 {
		return false
	}
	const padding = 1024
	surplus := dev.Size() - headerSize - h.dataSize() - h.tagSize()
	return surplus < padding && (surplus >= 0 || h.tagSize() < h.dataSize() && slices.Contains(floppySizes, h.dataSize()))
}

// A File is the disk in a DiskCopy file.
type File struct {
	// Device is read-only.
	disk.Device
	// Damage, if not nil, is why Device is short.
	Damage error
	// Stale is set if the checksum is wrong. Emulators leave it so when they
	// write to a file.
	Stale bool
}

// Open opens a file that Detect accepts.
func Open(dev disk.Device) (*File, error) {
	var h header
	if err := disk.ReadFull(dev, h[:], 0); err != nil {
		return nil, err
	}
	data := disk.Section(dev, headerSize, h.dataSize())
	f := &File{Device: disk.ReadOnly(data, data.Size())}
	if data.Size() < h.dataSize() {
		f.Damage = fmt.Errorf("the DiskCopy file is truncated: it has %d of the disk's %d bytes", data.Size(), h.dataSize())
		return f, nil
	}
	sum, err := checksum(data)
	f.Stale = sum != h.checksum()
	return f, err
}

func checksum(data disk.Device) (sum uint32, err error) {
	in, sector := bufio.NewReaderSize(io.NewSectionReader(data, 0, data.Size()), 64<<10), make([]byte, disk.Sector)
	for {
		if _, err := io.ReadFull(in, sector); errors.Is(err, io.EOF) {
			return sum, nil
		} else if err != nil {
			return 0, err
		}
		for word := range slices.Chunk(sector, 2) {
			sum = bits.RotateLeft32(sum+uint32(be.Uint16(word)), -1)
		}
	}
}
