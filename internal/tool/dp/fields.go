package dp

import (
	"slices"
	"strings"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/pkg/apm"
)

// A field has one name in show, set, dumps and JSON.
type field struct {
	name  string
	value value
	dump  dumpRule
	about string
}

// A dumpRule says when a field is in a dump.
type dumpRule int

const (
	always dumpRule = iota
	unlessZero
	never // It is part of another field, or dump has a rule of its own.
)

// The fields that commands treat specially.
const (
	signatureField  = "signature"
	mapEntriesField = "map_entries"
	lblocksField    = "lblocks"
	bootArgsField   = "boot_args"
	magicField      = "bzb_magic"
)

func dpmeFields(e *apm.Entry) []field {
	return []field{
		{"name", text(e.Name[:]), always, `the partition's name, up to 32 bytes; \xNN is a byte`},
		{"type", text(e.Type[:]), always, "its type, such as Apple_UNIX_SVR2"},
		{"pblock_start", decimal(&e.Start), always, "its first block; no data is moved"},
		{"pblocks", decimal(&e.Blocks), always, "its length, with any spares"},
		{"lblock_start", decimal(&e.LogicalStart), always, "where in it the data starts"},
		{lblocksField, decimal(&e.LogicalBlocks), always, "the length of the data"},
		{"flags", hexadecimal(&e.Flags), always, "all of its flags"},
		{"valid", flagBit(&e.Flags, apm.Valid), never, "flag 0x1"},
		{"allocated", flagBit(&e.Flags, apm.Allocated), never, "flag 0x2"},
		{"in_use", flagBit(&e.Flags, apm.InUse), never, "flag 0x4"},
		{"bootable", flagBit(&e.Flags, apm.Bootable), never, "flag 0x8"},
		{"readable", flagBit(&e.Flags, apm.Readable), never, "flag 0x10"},
		{"writable", flagBit(&e.Flags, apm.Writable), never, "flag 0x20"},
		{"boot_block", decimal(&e.BootBlock), unlessZero, "the first block of its boot code"},
		{"boot_bytes", decimal(&e.BootBytes), unlessZero, "the length of the boot code"},
		{"load_address", hexadecimal(&e.LoadAddress), unlessZero, "where the boot code is loaded"},
		{"load_address2", hexadecimal(&e.LoadAddress2), unlessZero, "the word after that"},
		{"entry_address", hexadecimal(&e.EntryAddress), unlessZero, "where the boot code starts"},
		{"entry_address2", hexadecimal(&e.EntryAddress2), unlessZero, "the word after that"},
		{"checksum", hexadecimal(&e.Checksum), unlessZero, "the boot code's checksum"},
		{"processor", text(e.Processor[:]), unlessZero, "the processor that the boot code is for"},
		{bootArgsField, newBootArgs(&e.BZB), never, "the boot arguments, where a bzb lives"},
		{signatureField, hexadecimal(&e.Signature), never, "the entry's signature, 0x504d"},
		{mapEntriesField, decimal(&e.MapEntries), never, "the number of entries; set in all of them"},
		{"reserved1", hexadecimal(&e.Reserved1), unlessZero, "the word after the signature"},
		{"reserved2", binary(e.Reserved2[:]), unlessZero, "the last 248 bytes of the entry"},
	}
}

func bzbFields(b *apm.BZB) []field {
	return []field{
		{magicField, hexadecimal(&b.Magic), always, "the bzb's magic number, 0xabadbabe"},
		{"cluster", decimal(&b.Cluster), always, "the autorecovery cluster"},
		{"bzb_type", decimal(&b.Type), always, "1 for a file system, 2 for autorecovery, 3 for swap"},
		{"inode", decimal(&b.Inode), always, "1 if inode 1 holds bad blocks, or else 0"},
		{"root", flagBit(&b.Flags, apm.Root), always, "it is a root file system"},
		{"usr", flagBit(&b.Flags, apm.Usr), always, "it is a usr file system"},
		{"crit", flagBit(&b.Flags, apm.Critical), always, "it must never have a bad-block file"},
		{"slice", sliceField{&b.Flags}, always, "the slice that it asks for, whatever its role"},
		{"mount_point", text(b.MountPoint[:]), always, "its default mount point"},
		{"tmade", moment(&b.Made), always, "when the file system was made: now, seconds, or a date in UTC"},
		{"tmount", moment(&b.Mounted), always, "when it was last mounted"},
		{"tumount", moment(&b.Unmounted), always, "when it was last unmounted"},
		{"abm_size", decimal(&b.ABM.Size), always, "the length of the alternate block map, in bytes"},
		{"abm_ents", decimal(&b.ABM.Ents), always, "how much of that map is used, in bytes"},
		{"abm_start", decimal(&b.ABM.Start), always, "that map's first block in the partition, or 0"},
		{"bzb_rsrvd", reservedBits{&b.Flags}, unlessZero, "the reserved bits of the bzb's flags"},
		{"bzb_filler", hexadecimal(&b.Filler), unlessZero, "the word after those flags"},
		{"bzb_spare", binary(b.Spare[:]), unlessZero, "the 28 bytes before the mount point"},
	}
}

func entryFields(e *apm.Entry) []field { return append(dpmeFields(e), bzbFields(&e.BZB)...) }

func block0Fields(b *apm.Block0) []field {
	return []field{
		{name: signatureField, value: hexadecimal(&b.Signature)},
		{name: "block_size", value: decimal(&b.BlockSize)},
		{name: "block_count", value: decimal(&b.Blocks)},
		{name: "device_type", value: decimal(&b.DeviceType), dump: unlessZero},
		{name: "device_id", value: decimal(&b.DeviceID), dump: unlessZero},
		{name: "data", value: hexadecimal(&b.Data), dump: unlessZero},
		{name: "driver_count", value: decimal(&b.DriverCount)},
		{name: "pad", value: binary(b.Pad[:]), dump: unlessZero},
	}
}

func driverFields(d *apm.Driver) []field {
	return []field{
		{name: "start", value: decimal(&d.Start)},
		{name: "sectors", value: decimal(&d.Sectors)},
		{name: "system", value: hexadecimal(&d.System)},
	}
}

func findField(fields []field, name string) *field {
	if i := slices.IndexFunc(fields, func(f field) bool { return f.name == name }); i >= 0 {
		return &fields[i]
	}
	return nil
}

func (f field) flag() cli.Flag {
	flag := cli.Flag{Name: strings.ReplaceAll(f.name, "_", "-"), Value: f.value.syntax(), Usage: f.about}
	if flag.Value == "yes|no" {
		flag.Choices = []string{"yes", "no"}
	}
	return flag
}

// fieldFlags returns the flags of the named fields, or of all.
func fieldFlags(names ...string) (flags []cli.Flag) {
	for _, f := range entryFields(new(apm.Entry)) {
		if len(names) == 0 || slices.Contains(names, f.name) {
			flags = append(flags, f.flag())
		}
	}
	return flags
}

func byName(fields []field) map[string]value {
	values := map[string]value{}
	for _, f := range fields {
		values[f.name] = f.value
	}
	return values
}
