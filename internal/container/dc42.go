package container

import (
	"bytes"
	"fmt"
	"io"
	"math/bits"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
)

// A diskCopyHeader is followed by a floppy's sectors, and then by the sectors'
// tags, which Unix does not use.
type diskCopyHeader [diskCopyHeaderSize]byte

const diskCopyHeaderSize = 84

func (h *diskCopyHeader) nameLength() byte       { return h[0] }
func (h *diskCopyHeader) dataSize() int64        { return int64(be.Uint32(h[64:])) }
func (h *diskCopyHeader) tagSize() int64         { return int64(be.Uint32(h[68:])) }
func (h *diskCopyHeader) checksum() uint32       { return be.Uint32(h[72:]) }
func (h *diskCopyHeader) setChecksum(sum uint32) { be.PutUint32(h[72:], sum) }
func (h *diskCopyHeader) magic() uint16          { return be.Uint16(h[82:]) }

var floppySizes = []int64{400 << 10, 720 << 10, 800 << 10, 1440 << 10}

// The magic number is too short to tell, so the header must also give the
// length of the file, but for a transfer program's padding, or else describe a
// standard floppy that is cut short.
func isDiskCopy(p probe) bool {
	h := (*diskCopyHeader)(p.head)
	if h.magic() != 0x0100 || h.nameLength() > 63 ||
		h.dataSize() == 0 || h.dataSize()%disk.Sector != 0 || h.tagSize()%(h.dataSize()/disk.Sector) != 0 {
		return false
	}
	const padding = 1024
	surplus := p.file.Size() - diskCopyHeaderSize - h.dataSize() - h.tagSize()
	return surplus < padding && (surplus >= 0 || h.tagSize() < h.dataSize() && slices.Contains(floppySizes, h.dataSize()))
}

func openDiskCopy(_ *Opener, file disk.Device) (Layer, error) {
	var h diskCopyHeader
	if err := disk.ReadFull(file, h[:], 0); err != nil {
		return Layer{}, err
	}
	data := disk.Section(file, diskCopyHeaderSize, h.dataSize())
	layer := Layer{Device: disk.ReadOnly(data, data.Size())}
	layer.Repack = func(w io.Writer, contents []byte) error {
		var sum diskCopySum
		_, _ = sum.Write(contents)
		h.setChecksum(uint32(sum))
		tags := io.NewSectionReader(file, diskCopyHeaderSize+h.dataSize(), h.tagSize())
		_, err := io.Copy(w, io.MultiReader(bytes.NewReader(h[:]), bytes.NewReader(contents), tags))
		return err
	}
	if data.Size() < h.dataSize() {
		layer.Damage = fmt.Errorf("the DiskCopy file is truncated: it has %d of the disk's %d bytes", data.Size(), h.dataSize())
		return layer, nil
	}
	var sum diskCopySum
	_, err := io.Copy(&sum, io.NewSectionReader(data, 0, data.Size()))
	if uint32(sum) != h.checksum() {
		layer.Warning = "the DiskCopy checksum is wrong: the file is damaged, or an emulator has written to it"
	}
	return layer, err
}

// A diskCopySum must be written whole words.
type diskCopySum uint32

func (s *diskCopySum) Write(p []byte) (int, error) {
	sum := uint32(*s)
	for i := 0; i+1 < len(p); i += 2 {
		sum = bits.RotateLeft32(sum+uint32(be.Uint16(p[i:])), -1)
	}
	*s = diskCopySum(sum)
	return len(p), nil
}
