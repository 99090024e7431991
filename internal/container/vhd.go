package container

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf16"

	"github.com/s5progs/s5progs/pkg/disk"
)

// A vhdFooter ends every VHD file. A dynamic one also starts with a copy.
type vhdFooter [disk.Sector]byte

const (
	vhdFixed        = 2
	vhdDynamic      = 3
	vhdDifferencing = 4
)

func (f *vhdFooter) signed() bool        { return string(f[:8]) == "conectix" }
func (f *vhdFooter) headerOffset() int64 { return fileOffset(be.Uint64(f[16:])) }
func (f *vhdFooter) size() uint64        { return be.Uint64(f[48:]) }
func (f *vhdFooter) kind() uint32        { return be.Uint32(f[60:]) }
func (f *vhdFooter) sound() bool         { return f.signed() && vhdSumHolds(f[:], 64) }

type vhdHeader [1024]byte

func (h *vhdHeader) signed() bool       { return string(h[:8]) == "cxsparse" }
func (h *vhdHeader) tableOffset() int64 { return fileOffset(be.Uint64(h[16:])) }
func (h *vhdHeader) entries() uint32    { return be.Uint32(h[28:]) }
func (h *vhdHeader) blockSize() uint64  { return uint64(be.Uint32(h[32:])) }
func (h *vhdHeader) sound() bool        { return h.signed() && vhdSumHolds(h[:], 36) }

func (h *vhdHeader) parent() string {
	var units []uint16
	for unit := range slices.Chunk(h[64:576], 2) {
		units = append(units, be.Uint16(unit))
	}
	name, _, _ := strings.Cut(string(utf16.Decode(units)), "\x00")
	return name
}

func vhdSumHolds(p []byte, sumAt int) bool {
	var sum uint32
	for _, b := range slices.Concat(p[:sumAt], p[sumAt+4:]) {
		sum += uint32(b)
	}
	return ^sum == be.Uint32(p[sumAt:])
}

// lastFooter returns the file's last sector and its offset. Before 2004 a footer
// lacked its last byte.
func lastFooter(file disk.Device) (f *vhdFooter, at int64) {
	f, at = new(vhdFooter), max(0, file.Size()-1)/disk.Sector*disk.Sector
	_, _ = file.ReadAt(f[:], at)
	return f, at
}

// WithoutFooter returns the length of the disk in a raw image. That is all of
// it, but for the footer that makes one a fixed VHD.
func WithoutFooter(file disk.Device) int64 {
	if f, at := lastFooter(file); f.sound() && f.kind() == vhdFixed && f.size() <= uint64(at) && uint64(at)-f.size() < 1<<20 {
		return at
	}
	return file.Size()
}

func isDynamicVHD(p probe) bool {
	if (*vhdFooter)(p.head).signed() {
		return true
	}
	var h vhdHeader
	f, _ := lastFooter(p.file)
	return f.sound() && disk.ReadFull(p.file, h[:], f.headerOffset()) == nil && h.signed()
}

func openVHD(_ *Opener, file disk.Device) (Layer, error) {
	v, f, h := &virtual{name: "VHD", file: file}, new(vhdFooter), new(vhdHeader)
	if err := v.read(f[:], 0); err != nil {
		return Layer{}, err
	}
	if last, _ := lastFooter(file); last.sound() {
		f = last
	}
	if !f.sound() {
		return Layer{}, v.corruptf("the checksum of its footer is wrong")
	}
	switch err := v.read(h[:], f.headerOffset()); {
	case f.kind() != vhdDynamic && f.kind() != vhdDifferencing:
		return Layer{}, v.unsupported(fmt.Sprintf("is of type %d", f.kind()))
	case err != nil:
		return Layer{}, err
	case !h.sound():
		return Layer{}, v.corruptf("the checksum of its header is wrong")
	case f.kind() == vhdDifferencing:
		return Layer{}, v.dependent(fmt.Sprintf("its parent %q", h.parent()))
	}
	if err := v.setGeometry(f.size(), h.blockSize()); err != nil {
		return Layer{}, err
	}
	// Each block starts with a bit for each sector, which matters only with a parent.
	bitmap := roundUp(roundUp(v.blockSize/disk.Sector, 8)/8, disk.Sector)
	return v.flatLayer(h.tableOffset(), h.entries(), disk.Sector-1, func(entry []byte) int64 {
		if sector := be.Uint32(entry); sector != math.MaxUint32 {
			return int64(sector)*disk.Sector + bitmap
		}
		return absent
	})
}
