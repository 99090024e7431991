package disklabel

import (
	"slices"

	"github.com/s5progs/s5progs/internal/cli"
)

// An operation is one of the things that the command does.
type operation struct {
	// flag is the long name of the flag that picks it.
	flag string
	// usage is its operands; from least to most of them are allowed.
	usage       string
	least, most int
	run         func(*session) error
	writesLabel bool
}

var (
	printing   = operation{"", "DISK", 1, 1, (*session).print, false}
	deleting   = operation{"delete", "-D DISK", 1, 1, (*session).delete, false}
	operations = []operation{
		{"restore", "-R DISK PROTOFILE", 2, 2, (*session).restore, true},
		{"edit", "-e DISK", 1, 1, (*session).edit, true},
		{"interactive", "-i DISK", 1, 1, (*session).interact, true},
		{"write", "-w DISK DISKTYPE [PACKID]", 2, 3, (*session).writeEntry, true},
		{"init", "--init DISK", 1, 1, (*session).initialise, true},
		{"grow", "--grow[=P] DISK", 1, 1, (*session).grow, true},
		{"check", "--check DISK", 1, 1, (*session).check, false},
		{"recover", "--recover DISK", 1, 1, (*session).recover, false},
		{"list-types", "-l", 0, 0, (*session).listTypes, false},
		{"protect", "-N DISK", 1, 1, func(s *session) error { return s.allowWrites(false) }, false},
		{"unprotect", "-W DISK", 1, 1, func(s *session) error { return s.allowWrites(true) }, false},
	}
)

func run(c *cli.Context) error {
	op, err := chooseOperation(c)
	if err != nil {
		return err
	}
	if err := op.checkLine(c); err != nil {
		return err
	}
	s := &session{Context: c, force: c.Bool("force"), dryRun: c.Bool("dry-run"), json: c.Bool(cli.JSONFlag.Name)}
	if s.choice, err = readChoice(c); err != nil {
		return err
	}
	defer s.close()
	return op.run(s)
}

func chooseOperation(c *cli.Context) (operation, error) {
	chosen := slices.DeleteFunc(slices.Clone(operations), func(op operation) bool { return !c.IsSet(op.flag) })
	if c.Bool(deleting.flag) && (len(chosen) == 0 || !chosen[0].writesLabel) {
		chosen = append(chosen, deleting)
	}
	switch len(chosen) {
	case 0:
		return printing, nil
	case 1:
		return chosen[0], nil
	}
	return operation{}, cli.Usagef("%s and %s cannot be combined", spelling(chosen[0].flag), spelling(chosen[1].flag))
}

// spelling returns a flag as users type it.
func spelling(name string) string {
	for _, f := range slices.Concat(operationFlags, modifierFlags) {
		if f.Name == name && f.Letter != "" {
			return "-" + f.Letter
		}
	}
	return "--" + name
}

func (op operation) checkLine(c *cli.Context) error {
	writes := op.writesLabel || op.flag == deleting.flag
	switch n := len(c.Operands); {
	case n < op.least:
		return cli.Usagef("missing operand\nusage: disklabel %s", op.usage)
	case n > op.most:
		return cli.Usagef("surplus operand %q\nusage: disklabel %s", c.Operands[op.most], op.usage)
	case c.Bool("or-default") && op.flag != "edit" && op.flag != "interactive":
		return cli.Usagef("-I goes with -e or -i; --init writes a default label without an editor")
	case c.Bool("all") && op.flag != printing.flag:
		return cli.Usagef("-A and %s cannot be combined", spelling(op.flag))
	case c.Bool(cli.JSONFlag.Name) && (c.Bool("as-disktab") || op.flag == "interactive"):
		return cli.Usagef("--json cannot be combined with -t or -i")
	case op.flag == "recover" && c.Bool("as-disktab"):
		return cli.Usagef("--recover and -t cannot be combined")
	case c.IsSet("undo") && (!writes || c.Bool("dry-run")):
		return cli.Usagef("--undo needs an operation that writes")
	case c.Bool("dry-run") && (op.flag == "protect" || op.flag == "unprotect"):
		return cli.Usagef("--dry-run and %s cannot be combined", spelling(op.flag))
	}
	return nil
}
