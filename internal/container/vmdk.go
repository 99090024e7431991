package container

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/s5progs/s5progs/pkg/disk"
)

// A vmdkHeader starts a sparse VMware disk. A directory leads to tables, and
// those to blocks, which VMware calls grains.
type vmdkHeader [79]byte

const vmdkTableEntries = 512

func (h *vmdkHeader) sectors(at int) int64 { return fileOffset(le.Uint64(h[at:])) * disk.Sector }

func (h *vmdkHeader) version() uint32         { return le.Uint32(h[4:]) }
func (h *vmdkHeader) testsNewlines() bool     { return h[8]&1 != 0 }
func (h *vmdkHeader) size() uint64            { return uint64(h.sectors(12)) }
func (h *vmdkHeader) grainSize() uint64       { return uint64(h.sectors(20)) }
func (h *vmdkHeader) descriptorOffset() int64 { return h.sectors(28) }
func (h *vmdkHeader) descriptorSize() int64   { return h.sectors(36) }
func (h *vmdkHeader) tableEntries() uint32    { return le.Uint32(h[44:]) }
func (h *vmdkHeader) directoryOffset() int64  { return h.sectors(56) }
func (h *vmdkHeader) newlines() string        { return string(h[73:77]) }
func (h *vmdkHeader) compressed() bool        { return le.Uint16(h[77:]) != 0 }

// vmdkPlace decodes an entry of the directory or of a table. 1 means erased.
func vmdkPlace(entry []byte) int64 {
	if sector := le.Uint32(entry); sector > 1 {
		return int64(sector) * disk.Sector
	}
	return absent
}

func openVMDK(_ *Opener, file disk.Device) (Layer, error) {
	v, h := &virtual{name: "VMDK", file: file}, new(vmdkHeader)
	switch err := v.read(h[:], 0); {
	case err != nil:
		return Layer{}, err
	case h.testsNewlines() && h.newlines() != "\n \r\n":
		return Layer{}, v.corruptf("it was transferred as text")
	case h.version() > 3:
		return Layer{}, v.unsupported(fmt.Sprintf("is of version %d", h.version()))
	case h.compressed():
		return Layer{}, v.unsupported("is compressed (streamOptimized)")
	case h.tableEntries() != vmdkTableEntries:
		return Layer{}, v.corruptf("it claims tables of %d entries", h.tableEntries())
	}
	if err := cmp.Or(v.setGeometry(h.size(), h.grainSize()), checkDescriptor(v, h)); err != nil {
		return Layer{}, err
	}
	var tables []int64
	err := v.eachEntry(h.directoryOffset(), roundUp(v.blocks(), vmdkTableEntries)/vmdkTableEntries, 4, func(_ int64, entry []byte) {
		tables = append(tables, vmdkPlace(entry))
	})
	for i, table := range tables {
		if table != absent && err == nil {
			err = v.eachEntry(table, vmdkTableEntries, 4, func(index int64, entry []byte) {
				v.note(int64(i)*vmdkTableEntries+index, vmdkPlace(entry))
			})
		}
	}
	return v.layer(func(part []byte, index, within int64) error {
		if table := tables[index/vmdkTableEntries]; table != absent {
			return v.readMapped(part, within, table+index%vmdkTableEntries*4, vmdkPlace)
		}
		clear(part)
		return nil
	}), err
}

// checkDescriptor requires the file's text to say that it is a whole disk.
func checkDescriptor(v *virtual, h *vmdkHeader) error {
	text := make([]byte, min(h.descriptorSize(), chunkSize))
	if err := v.read(text, h.descriptorOffset()); err != nil {
		return err
	}
	settings := map[string]string{}
	for line := range strings.Lines(string(text)) {
		key, value, _ := strings.Cut(strings.ToLower(line), "=")
		if key = strings.TrimSpace(key); key == "parentfilenamehint" {
			_, value, _ = strings.Cut(line, "=")
		}
		settings[key] = strings.Trim(value, " \t\r\n\"\x00")
	}
	switch parent := settings["parentfilenamehint"]; {
	case parent != "" || cmp.Or(settings["parentcid"], "ffffffff") != "ffffffff":
		return v.dependent(fmt.Sprintf("its parent %q", parent))
	case settings["createtype"] != "monolithicsparse":
		return fmt.Errorf("the VMDK file is only a part of a disk; find the small .vmdk file that lists the parts, and %s", viaQEMU)
	}
	return nil
}
