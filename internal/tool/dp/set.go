package dp

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/internal/text/maptext"
	"github.com/s5progs/s5progs/pkg/apm"
)

var roleFlag = cli.Flag{
	Name: "role", Value: "ROLE", Choices: roleNames(),
	Usage: "set the type, flags and bzb for root, usr, root+usr, swap, autorecovery, unix or hfs",
}

func roleNames() (names []string) {
	for _, role := range apm.Roles() {
		names = append(names, string(role))
	}
	return names
}

var setVerb = verb{run: set, access: cli.Write, Command: cli.Command{
	Name: "set", Summary: "change an entry's role or any of its fields",
	Synopsis: []string{"P [--role ROLE] [--FIELD VALUE]..."}, MinOperands: 1, MaxOperands: 1,
	Flags: slices.Concat([]cli.Flag{roleFlag}, fieldFlags(), []cli.Flag{forceFlag}),
	Description: `
Only the fields named change, after the role if there is one. Numbers are
decimal, or hexadecimal after 0x. Setting a bzb field makes a bzb if need be.`,
	Examples: []string{
		"dp aux.img set 3 --name Swap --crit yes",
		"dp aux.img set Home --slice 3 --mount-point /home",
		"# Give back a bzb that another tool has wiped.",
		"dp aux.img set Root --role root+usr",
	},
}}

func set(st *step) error {
	if !slices.ContainsFunc(append(fieldFlags(), roleFlag), func(f cli.Flag) bool { return st.IsSet(f.Name) }) {
		return cli.Usagef("set needs --role or a field, such as --name NAME")
	}
	m, n, err := st.readEntry()
	if err != nil {
		return err
	}
	e, old := m.Entry(n), *m.Entry(n)
	if st.IsSet(roleFlag.Name) {
		if err := setRole(e, apm.Role(st.String(roleFlag.Name))); err != nil {
			return err
		}
	}
	if err := st.setFields(e); err != nil {
		return err
	}
	if e.Name != old.Name {
		if err := st.refuseTwin(m, n); err != nil {
			return err
		}
	}
	st.reportf("changed %s", label(m, n))
	if st.IsSet("map-entries") {
		if e.MapEntries < uint32(len(m.Entries)) && !st.forced() {
			return fmt.Errorf("that would hide some of the %d entries; use rm, or give --force", len(m.Entries))
		}
		setCounts(m, e.MapEntries)
	}
	if e.Start != old.Start || e.Blocks != old.Blocks || e.Is(apm.TypeFree) != old.Is(apm.TypeFree) {
		if err := m.Refit(); err != nil {
			return err
		}
	}
	return cmp.Or(st.refuseHarm(m), st.write(m))
}

func setCounts(m *apm.Map, count uint32) {
	for i := range m.Entries {
		if m.Entries[i].Signature == apm.EntrySignature {
			m.Entries[i].MapEntries = count
		}
	}
}

func setRole(e *apm.Entry, role apm.Role) error {
	if !slices.Contains(apm.Roles(), role) {
		return cli.Usagef("there is no role %q; choose from %v", role, apm.Roles())
	}
	now, _, err := cli.Now()
	if err != nil {
		return err
	}
	return e.SetRole(role, now)
}

// setFields applies the step's flags to e.
func (st *step) setFields(e *apm.Entry) error {
	if err := st.setEach(maptext.DPMEFields(e)); err != nil {
		return err
	}
	inBZB := maptext.BZBFields(&e.BZB)
	named := slices.ContainsFunc(inBZB, func(f maptext.Field) bool { return st.IsSet(flagOf(f).Name) })
	if named && !e.HasBZB() && !st.IsSet("bzb-magic") {
		if !e.Is(apm.TypeUnix) || e.BZB != (apm.BZB{}) {
			return fmt.Errorf("that field is in a bzb, which this entry of type %q lacks; --role makes one", e.Type)
		}
		e.BZB = apm.BZB{Magic: apm.BZBMagic, Type: apm.FSStandard}
	}
	return st.setEach(inBZB)
}

func (st *step) setEach(fields []maptext.Field) error {
	for _, f := range fields {
		if name := flagOf(f).Name; st.IsSet(name) {
			if err := f.Value.Set(st.String(name)); err != nil {
				return cli.Usagef("--%s: %w", name, err)
			}
		}
	}
	return nil
}

func flagOf(f maptext.Field) cli.Flag {
	flag := cli.Flag{Name: strings.ReplaceAll(f.Name, "_", "-"), Value: f.Value.Syntax(), Usage: f.About}
	if flag.Value == "yes|no" {
		flag.Choices = []string{"yes", "no"}
	}
	return flag
}

// fieldFlags returns the flags of the named fields, or of all.
func fieldFlags(names ...string) (flags []cli.Flag) {
	for _, f := range maptext.EntryFields(new(apm.Entry)) {
		if len(names) == 0 || slices.Contains(names, f.Name) {
			flags = append(flags, flagOf(f))
		}
	}
	return flags
}
