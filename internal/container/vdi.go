package container

import (
	"fmt"

	"github.com/s5progs/s5progs/pkg/disk"
)

// A vdiHeader starts a VirtualBox disk.
type vdiHeader [456]byte

const (
	vdiDynamic = 1
	vdiStatic  = 2
	// An entry from vdiDiscarded up stands for zeros.
	vdiDiscarded = 0xfffffffe
)

func (h *vdiHeader) majorVersion() uint16 { return le.Uint16(h[70:]) }
func (h *vdiHeader) kind() uint32         { return le.Uint32(h[76:]) }
func (h *vdiHeader) tableOffset() int64   { return int64(le.Uint32(h[340:])) }
func (h *vdiHeader) dataOffset() int64    { return int64(le.Uint32(h[344:])) }
func (h *vdiHeader) size() uint64         { return le.Uint64(h[368:]) }
func (h *vdiHeader) blockSize() uint64    { return uint64(le.Uint32(h[376:])) }
func (h *vdiHeader) blockPrefix() uint32  { return le.Uint32(h[380:]) }
func (h *vdiHeader) entries() uint32      { return le.Uint32(h[384:]) }
func (h *vdiHeader) parentID() []byte     { return h[424:440] }

func openVDI(_ *Opener, file disk.Device) (Layer, error) {
	v, h := &virtual{name: "VDI", file: file}, new(vdiHeader)
	switch err, id := v.read(h[:], 0), h.parentID(); {
	case err != nil:
		return Layer{}, err
	case h.majorVersion() != 1:
		return Layer{}, v.unsupported(fmt.Sprintf("is of version %d", h.majorVersion()))
	case !disk.IsZero(id) || h.kind() != vdiDynamic && h.kind() != vdiStatic:
		return Layer{}, v.dependent(fmt.Sprintf("its parent {%08x-%04x-%04x-%x-%x}", le.Uint32(id), le.Uint16(id[4:]), le.Uint16(id[6:]), id[8:10], id[10:]))
	case h.blockPrefix() != 0:
		return Layer{}, v.unsupported("has extra data before each block")
	}
	if err := v.setGeometry(h.size(), h.blockSize()); err != nil {
		return Layer{}, err
	}
	return v.flatLayer(h.tableOffset(), h.entries(), 0, func(entry []byte) int64 {
		if block := le.Uint32(entry); block < vdiDiscarded {
			return h.dataOffset() + int64(block)*v.blockSize
		}
		return absent
	})
}
