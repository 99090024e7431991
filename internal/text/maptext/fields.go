// Package maptext is the text form of an Apple partition map: the names and
// values of its fields, and the dump that holds every byte of one.
package maptext

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/s5progs/s5progs/pkg/apm"
)

// A Field has one name in show, set, dumps and JSON.
type Field struct {
	Name  string
	Value Value
	dump  dumpRule
	About string
}

// String returns the field's line, without a newline.
func (f Field) String() string { return fmt.Sprintf("  %-15s %s", f.Name, f.Value) }

// A dumpRule says when a field is in a dump.
type dumpRule int

const (
	always dumpRule = iota
	unlessZero
	never // It is part of another field, or dump has a rule of its own.
)

// BootArgsField covers the same bytes as the fields of a bzb.
const BootArgsField = "boot_args"

// The other fields that a dump treats specially.
const (
	signatureField  = "signature"
	mapEntriesField = "map_entries"
	lblocksField    = "lblocks"
	magicField      = "bzb_magic"
)

// DPMEFields returns the fields that every entry has.
func DPMEFields(e *apm.Entry) []Field {
	return []Field{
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
		{BootArgsField, newBootArgs(&e.BZB), never, "the boot arguments, where a bzb lives"},
		{signatureField, hexadecimal(&e.Signature), never, "the entry's signature, 0x504d, or block 0's, 0x4552"},
		{mapEntriesField, decimal(&e.MapEntries), never, "the number of entries, set in all of them; a higher one takes in entries past the count"},
		{"reserved1", hexadecimal(&e.Reserved1), unlessZero, "the word after the signature"},
		{"reserved2", binary(e.Reserved2[:]), unlessZero, "the last 248 bytes of the entry"},
	}
}

// BZBFields returns the fields of a bzb.
func BZBFields(b *apm.BZB) []Field {
	return []Field{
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

// EntryFields returns those of both.
func EntryFields(e *apm.Entry) []Field { return append(DPMEFields(e), BZBFields(&e.BZB)...) }

// Block0Fields returns the fields of block 0, without its drivers.
func Block0Fields(b *apm.Block0) []Field {
	return []Field{
		{signatureField, hexadecimal(&b.Signature), always, "block 0: its signature, 0x4552"},
		{"block_size", decimal(&b.BlockSize), always, "block 0: the size of the disk's blocks, in bytes"},
		{"block_count", decimal(&b.Blocks), always, "block 0: how many blocks the disk has"},
		{"device_type", decimal(&b.DeviceType), unlessZero, "block 0: the type of the device"},
		{"device_id", decimal(&b.DeviceID), unlessZero, "block 0: the device's id"},
		{"data", hexadecimal(&b.Data), unlessZero, "block 0: the word after that"},
		{"driver_count", decimal(&b.DriverCount), always, "block 0: how many drivers it lists"},
		{"pad", binary(b.Pad[:]), unlessZero, "block 0: its last 6 bytes"},
	}
}

// DriverFields returns the fields of a driver in block 0.
func DriverFields(d *apm.Driver) []Field {
	return []Field{
		{Name: "start", Value: decimal(&d.Start)},
		{Name: "sectors", Value: decimal(&d.Sectors)},
		{Name: "system", Value: hexadecimal(&d.System)},
	}
}

// SetDriver reads a driver's number and its fields, and returns the number.
func SetDriver(b *apm.Block0, words []string) (n int, err error) {
	if len(words) == 4 {
		n, _ = strconv.Atoi(words[0])
	}
	if n < 1 || n > len(b.Drivers) {
		return 0, fmt.Errorf("expected a number from 1 to %d, a start, a length and a system", len(b.Drivers))
	}
	for i, f := range DriverFields(&b.Drivers[n-1]) {
		err = cmp.Or(err, f.Value.Set(words[i+1]))
	}
	return n, err
}

func findField(fields []Field, name string) *Field {
	if i := slices.IndexFunc(fields, func(f Field) bool { return f.Name == name }); i >= 0 {
		return &fields[i]
	}
	return nil
}

// ByName returns fields as an object for JSON.
func ByName(fields []Field) map[string]Value {
	values := map[string]Value{}
	for _, f := range fields {
		values[f.Name] = f.Value
	}
	return values
}
