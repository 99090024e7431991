package maptext

import (
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"strings"

	"github.com/s5progs/s5progs/pkg/apm"
)

// DumpMagic is the first word of a dump.
const DumpMagic = "dp-dump"

const dumpVersion = "1"

// layoutSum tells restore whether the extents in a dump have been edited.
func layoutSum(m *apm.Map) uint32 {
	sum := crc32.NewIEEE()
	fmt.Fprintln(sum, m.Stride, m.Blocks)
	for _, e := range m.Entries {
		fmt.Fprintln(sum, e.Start, e.Blocks, e.Is(apm.TypeFree))
	}
	return sum.Sum32()
}

// FormatDump returns every byte of a map, from an image of so many bytes.
func FormatDump(m *apm.Map, imageSize int64) string {
	w := new(strings.Builder)
	fmt.Fprintf(w, "# An Apple partition map, for 'dp TARGET restore FILE'. Entries may be edited,\n")
	fmt.Fprintf(w, "# added, deleted and reordered; restore then puts the free entries right.\n")
	fmt.Fprintf(w, "%s %s\nstride %d\nblocks %d\nlayout %#x\n", DumpMagic, dumpVersion, m.Stride, m.Blocks, layoutSum(m))
	if imageSize != int64(m.Blocks)*int64(m.Stride) {
		fmt.Fprintf(w, "image_size %d\n", imageSize)
	}
	fmt.Fprintf(w, "\nblock0\n")
	dumpFields(w, Block0Fields(&m.Block0))
	for i, d := range m.Block0.Drivers {
		if d != (apm.Driver{}) {
			fmt.Fprintf(w, "  driver %d %d %d %#x\n", i+1, d.Start, d.Sectors, d.System)
		}
	}
	for i := range m.Entries {
		fmt.Fprintf(w, "\nentry %d\n", i+1)
		dumpEntry(w, m, &m.Entries[i])
	}
	if len(m.Leftovers) > 0 {
		fmt.Fprintf(w, "\n# Other sectors of the map's partition, such as stale entries.\n")
	}
	for _, n := range slices.Sorted(maps.Keys(m.Leftovers)) {
		sector := m.Leftovers[n]
		fmt.Fprintf(w, "sector %d %s\n", n, binary(sector[:]))
	}
	fmt.Fprintf(w, "\nend\n")
	return w.String()
}

func dumpEntry(w *strings.Builder, m *apm.Map, e *apm.Entry) {
	fields := DPMEFields(e)
	for name, needed := range map[string]bool{
		signatureField:  e.Signature != apm.EntrySignature,
		mapEntriesField: int64(e.MapEntries) != int64(len(m.Entries)),
		BootArgsField:   !e.HasBZB() && e.BZB != apm.BZB{},
	} {
		if needed {
			findField(fields, name).dump = always
		}
	}
	if e.HasBZB() {
		fields = append(fields, BZBFields(&e.BZB)...)
	}
	dumpFields(w, fields)
}

func dumpFields(w *strings.Builder, fields []Field) {
	for _, f := range fields {
		if f.dump == always || f.dump == unlessZero && !f.Value.isZero() {
			fmt.Fprintln(w, f)
		}
	}
}
