package disklabel

import (
	"cmp"
	"encoding/binary"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/internal/text/labeltext"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/label"
)

// A choice is what the flags and the environment say about the label's place
// and kind. Whatever they leave open is taken from the disk.
type choice struct {
	// machine may lack a Name and an Order.
	machine label.Machine
	// placed is set by -L or -O, whose Position holds in an MBR partition too.
	placed bool
	// wantMBR and avoidMBR are both false if nothing was said.
	wantMBR, avoidMBR bool
	// slots is the limit of -P, and slice the number of --partition, or 0.
	slots, slice int
	// sectorSize is that of --sector-size, or 0.
	sectorSize int
	system     label.System
	hasSystem  bool
}

func (c choice) hasPosition() bool { return c.placed || c.machine.Name != "" }

// lastPosition is the end of the area in which labels are looked for.
const lastPosition = 8192 - 148

var archOrders = map[binary.ByteOrder]string{
	binary.LittleEndian: "aarch64 alpha arm earm earmhf earmv4 earmv5 earmv6 earmv6hf earmv7 earmv7hf i386 ia64 mipsel mips64el " +
		"riscv32 riscv64 sh3el vax x86_64",
	binary.BigEndian: "aarch64eb armeb coldfire earmeb earmhfeb earmv4eb earmv5eb earmv6eb earmv6hfeb earmv7eb earmv7hfeb hppa " +
		"m68000 m68k mipseb mips64eb or1k powerpc sh3eb sparc sparc64",
}

func readChoice(c *cli.Context) (choice, error) {
	var ch choice
	for _, step := range []func(*cli.Context) error{ch.readMachine, ch.readOrder, ch.readPosition, ch.readKind} {
		if err := step(c); err != nil {
			return ch, err
		}
	}
	return ch, nil
}

func (c *choice) readMachine(ctx *cli.Context) error {
	name, source := os.Getenv("MACHINE"), "$MACHINE"
	if ctx.IsSet("machine") {
		name, source = ctx.String("machine"), "-M"
	}
	if name != "" || ctx.IsSet("machine") {
		var known bool
		if c.machine, known = label.LookupMachine(name); !known {
			return cli.Usagef("%s: unknown machine %q; choose from %s", source, name, strings.Join(machineNames(), " "))
		}
		c.wantMBR, c.avoidMBR = c.machine.MBR, !c.machine.MBR
	}
	switch want, avoid := ctx.Bool("mbr"), ctx.Bool("no-mbr"); {
	case want && avoid:
		return cli.Usagef("-m and -n cannot be combined")
	case want || avoid:
		c.wantMBR, c.avoidMBR = want, avoid
	}
	return nil
}

func machineNames() []string {
	var names []string
	for _, m := range label.Machines() {
		names = append(names, m.Name)
	}
	return names
}

func (c *choice) readOrder(ctx *cli.Context) error {
	if ctx.IsSet("byte-order") {
		order := labeltext.ParseOrder(ctx.String("byte-order"))
		if order == nil {
			return cli.Usagef("-B: %q is not a byte order; give be or le", ctx.String("byte-order"))
		}
		if c.machine.Order != nil && c.machine.Order != order {
			ctx.Warnf("warning: -B overrides the byte order of %s", c.machine.Name)
		}
		c.machine.Order = order
		return nil
	}
	arch := os.Getenv("MACHINE_ARCH")
	if arch == "" || ctx.IsSet("machine") && c.machine.Order != nil {
		return nil
	}
	for order, names := range archOrders {
		if slices.Contains(strings.Fields(names), arch) {
			c.machine.Order = order
			return nil
		}
	}
	return cli.Usagef("$MACHINE_ARCH: unknown architecture %q; unset it, or give -B", arch)
}

func (c *choice) readPosition(ctx *cli.Context) error {
	sector, offset := c.machine.Position/disk.Sector, int64(0)
	if c.machine.Position%disk.Sector != 0 {
		sector, offset = 0, c.machine.Position
	}
	for _, part := range []struct {
		flag, letter, variable string
		value                  *int64
	}{{"label-sector", "-L", "DISKLABELSECTOR", &sector}, {"label-offset", "-O", "DISKLABELOFFSET", &offset}} {
		text, source := ctx.String(part.flag), part.letter
		if fromEnv := os.Getenv(part.variable); fromEnv != "" {
			text, source = fromEnv, "$"+part.variable // As in NetBSD, this overrides the flag.
		} else if !ctx.IsSet(part.flag) {
			continue
		}
		n, err := strconv.ParseUint(text, 10, 16)
		if err != nil {
			return cli.Usagef("%s: %q is not a number from 0 to %d", source, text, lastPosition)
		}
		*part.value, c.placed = int64(n), true
	}
	if c.machine.Position = sector*disk.Sector + offset; !isPosition(c.machine.Position) {
		return cli.Usagef("a label at byte %d would not be found: it must be at a multiple of 4, up to %d", c.machine.Position, lastPosition)
	}
	return nil
}

func isPosition(offset int64) bool { return offset >= 0 && offset <= lastPosition && offset%4 == 0 }

var sectorSizes = []string{"512", "1024", "2048", "4096"}

func (c *choice) readKind(ctx *cli.Context) error {
	if ctx.IsSet("system") {
		if c.system, c.hasSystem = labeltext.ParseSystem(ctx.String("system")); !c.hasSystem {
			return cli.Usagef("--system: %q is not netbsd, freebsd or openbsd", ctx.String("system"))
		}
	}
	if ctx.IsSet("partition") {
		n, err := strconv.ParseUint(ctx.String("partition"), 10, 16)
		if err == nil && n == 0 {
			return cli.Usagef("--partition: partitions are numbered from 1")
		} else if err == nil { // A name has to wait for the disk.
			c.slice = int(n)
		}
	}
	if ctx.IsSet("sector-size") {
		if !slices.Contains(sectorSizes, ctx.String("sector-size")) {
			return cli.Usagef("--sector-size: give one of %s", strings.Join(sectorSizes, ", "))
		}
		c.sectorSize, _ = strconv.Atoi(ctx.String("sector-size"))
	}
	if ctx.IsSet("max-partitions") {
		most := (&label.Label{Wide: c.system == label.OpenBSD}).MaxSlots()
		n, err := strconv.Atoi(ctx.String("max-partitions"))
		if err != nil || n < 1 || n > most {
			return cli.Usagef("-P: %q is not a number from 1 to %d", ctx.String("max-partitions"), most)
		}
		c.slots = n
	}
	return nil
}

// apply overrides what was inferred about a site with what was chosen. The
// other BSDs keep their own use of the slots on every machine.
func (c choice) apply(site label.Site, system label.System) label.Site {
	m := &site.Machine
	m.Name, m.Order = c.machine.Name, cmp.Or(m.Order, c.machine.Order)
	if m.Name != "" && system == label.NetBSD {
		m.Slots, m.Raw = c.machine.Slots, c.machine.Raw
	}
	m.Slots = cmp.Or(c.slots, m.Slots)
	return site
}
