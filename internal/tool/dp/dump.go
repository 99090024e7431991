package dp

import (
	"fmt"
	"hash/crc32"
	"maps"
	"slices"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/pkg/apm"
)

const (
	dumpMagic   = "dp-dump"
	dumpVersion = "1"
)

var dumpVerb = verb{run: dump, Command: cli.Command{
	Name: "dump", Summary: "print every byte of the map as text that restore reads",
	Synopsis: []string{"[> FILE]"},
	Examples: []string{"dp aux.img dump > aux.map"},
}}

// layoutSum tells restore whether the extents in a dump have been edited.
func layoutSum(m *apm.Map) uint32 {
	sum := crc32.NewIEEE()
	fmt.Fprintln(sum, m.Stride, m.Blocks)
	for _, e := range m.Entries {
		fmt.Fprintln(sum, e.Start, e.Blocks, e.Is(apm.TypeFree))
	}
	return sum.Sum32()
}

func dump(st *step) error {
	if st.wantsJSON() {
		return cli.Usagef("a dump is text; 'list --json' has the same fields")
	}
	m, err := st.read()
	if err != nil {
		return err
	}
	st.Printf("# An Apple partition map, for 'dp TARGET restore FILE'. Entries may be edited,\n")
	st.Printf("# added, deleted and reordered; restore then puts the free entries right.\n")
	st.Printf("%s %s\nstride %d\nblocks %d\nlayout %#x\n", dumpMagic, dumpVersion, m.Stride, m.Blocks, layoutSum(m))
	if size := st.dev.Size(); size != int64(m.Blocks)*int64(m.Stride) {
		st.Printf("image_size %d\n", size)
	}
	st.Printf("\nblock0\n")
	st.dumpFields(block0Fields(&m.Block0))
	for i, d := range m.Block0.Drivers {
		if d != (apm.Driver{}) {
			st.Printf("  driver %d %d %d %#x\n", i+1, d.Start, d.Sectors, d.System)
		}
	}
	for i := range m.Entries {
		st.Printf("\nentry %d\n", i+1)
		st.dumpEntry(m, &m.Entries[i])
	}
	if len(m.Leftovers) > 0 {
		st.Printf("\n# Other sectors of the map's partition, such as stale entries.\n")
	}
	for _, n := range slices.Sorted(maps.Keys(m.Leftovers)) {
		sector := m.Leftovers[n]
		st.Printf("sector %d %s\n", n, binary(sector[:]))
	}
	st.Printf("\nend\n")
	return nil
}

func (st *step) dumpEntry(m *apm.Map, e *apm.Entry) {
	fields := dpmeFields(e)
	for name, needed := range map[string]bool{
		signatureField:  e.Signature != apm.EntrySignature,
		mapEntriesField: int64(e.MapEntries) != int64(len(m.Entries)),
		bootArgsField:   !e.HasBZB() && e.BZB != apm.BZB{},
	} {
		if needed {
			findField(fields, name).dump = always
		}
	}
	if e.HasBZB() {
		fields = append(fields, bzbFields(&e.BZB)...)
	}
	st.dumpFields(fields)
}

func (st *step) dumpFields(fields []field) {
	for _, f := range fields {
		if f.dump == always || f.dump == unlessZero && !f.value.isZero() {
			st.printField(f)
		}
	}
}
