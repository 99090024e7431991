package dp

import (
	"errors"
	"slices"
	"strings"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/internal/text/maptext"
	"github.com/s5progs/s5progs/pkg/apm"
)

var driverFlag = cli.Flag{Name: "driver", Value: "N,START,SECTORS,SYSTEM", Usage: "block 0: where driver N is, and for which system; may be repeated"}

// block0Flags leaves out --signature, which entries have too.
func block0Flags() (flags []cli.Flag) {
	for _, f := range maptext.Block0Fields(new(apm.Block0))[1:] {
		flags = append(flags, flagOf(f))
	}
	return append(flags, driverFlag)
}

// namesBlock0 reports whether the step's operand is block 0, not an entry.
func (st *step) namesBlock0(m *apm.Map) bool {
	if len(st.args) == 0 || st.args[0] != "0" && st.args[0] != "block0" {
		return false
	}
	_, err := find(m, st.args[0])
	return err != nil
}

func (st *step) setBlock0(m *apm.Map) error {
	b := &m.Block0
	for _, text := range st.Strings(driverFlag.Name) {
		n, err := maptext.SetDriver(b, strings.Split(text, ","))
		if err != nil {
			return cli.Usagef("--driver: %w", err)
		}
		if int(b.DriverCount) > len(b.Drivers) {
			b.DriverCount = 0 // It was junk.
		}
		b.DriverCount = max(b.DriverCount, uint16(n))
	}
	if err := st.setEach(maptext.Block0Fields(b)); err != nil {
		return err
	}
	old := mapSize(m)
	st.reportf("changed block 0")
	if err := st.write(m); err != nil {
		return err
	}
	// Block 0 says how large the disk is, and can vouch for the entries' stride.
	after, err := st.read()
	if err != nil || after.Stride != m.Stride || !slices.Equal(after.Entries, m.Entries) {
		return errors.New("with that block 0, the map's entries would no longer be found")
	}
	_, err = st.extent(old, mapSize(after))
	return err
}

func (st *step) showBlock0(m *apm.Map) {
	st.Printf("block 0\n")
	st.showFields(maptext.Block0Fields(&m.Block0))
	for i := range driverCount(m) {
		st.Printf("driver %d\n", i+1)
		st.showFields(maptext.DriverFields(&m.Block0.Drivers[i]))
	}
}
