// Package mbr reads the PC's partition table, the master boot record, with the
// chain of logical partitions behind it.
package mbr

import (
	"errors"
	"fmt"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
)

// ErrNoTable means that sector 0 is not a partition table. It may be the boot
// sector of a volume, or the protective record of a GPT.
var ErrNoTable = errors.New("no MBR partition table")

// maxLinks bounds the chain of logical partitions, as Linux's minor numbers do.
const maxLinks = 256

// A Partition is an entry of the table.
type Partition struct {
	// Number is as in Linux: 1 to 4 by slot, and from 5 for logical partitions.
	Number int
	Type   Type
	Active bool
	// Extent is in bytes from the start of the disk. It may reach past the
	// end of a short image.
	disk.Extent
}

// A Table is a disk's partitions.
type Table struct {
	// Partitions are in order of Number. Extended partitions of the first
	// sector are among them; empty slots are not.
	Partitions []Partition
	// Records are the sectors that hold the table: the first one, and one
	// for each link of the chain.
	Records []disk.Extent

	addresses []address
}

// Read reads the table of dev, counting in dev's own sectors. If the chain of
// logical partitions is damaged, it returns what precedes the damage and an
// error.
func Read(dev disk.Device) (*Table, error) {
	if dev.Size() < recordSize {
		return nil, ErrNoTable
	}
	var first record
	if err := disk.ReadFull(dev, first[:], 0); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNoTable, err)
	}
	r := reader{dev: dev, sector: int64(dev.SectorSize())}
	if !first.isTable(dev.Size() / r.sector) {
		return nil, ErrNoTable
	}
	r.Records = []disk.Extent{{Length: r.sector}}
	for slot, e := range first.entries() {
		if e.sectors() != 0 {
			r.add(slot+1, e, 0)
			r.addresses = append(r.addresses, e.addresses()...)
		}
	}
	var errs []error
	for _, e := range first.entries() {
		if e.isLink() {
			errs = append(errs, r.followChain(e))
		}
	}
	return &r.Table, errors.Join(errs...)
}

type reader struct {
	Table
	dev      disk.Device
	sector   int64
	logicals int
}

func (r *reader) add(number int, e entry, base int64) {
	r.Partitions = append(r.Partitions, Partition{
		Number: number, Type: e.kind(), Active: e.status() == active,
		Extent: disk.Extent{Offset: (base + e.start()) * r.sector, Length: e.sectors() * r.sector},
	})
}

// followChain adds the logical partitions of one extended partition. Each
// counts from its own record, and each link from the extended partition.
func (r *reader) followChain(extended entry) error {
	for link, at := extended, extended.start(); ; at = extended.start() + link.start() {
		place := disk.Extent{Offset: at * r.sector, Length: r.sector}
		if slices.Contains(r.Records, place) || len(r.Records) > maxLinks {
			return fmt.Errorf("the MBR's chain of logical partitions does not end (sector %d)", at)
		}
		var rec record
		if err := disk.ReadFull(r.dev, rec[:], place.Offset); err != nil {
			return fmt.Errorf("the MBR's chain of logical partitions leads to sector %d: %w", at, err)
		}
		if !rec.isSigned() {
			return nil // As in an extended partition that was never used.
		}
		r.Records = append(r.Records, place)
		entries := rec.entries()
		for slot, e := range entries {
			// The last two slots often hold rubbish.
			stray := slot >= 2 && (e.start()+e.sectors() > link.sectors() || at+e.start()+e.sectors() > extended.start()+extended.sectors())
			if e.sectors() != 0 && !e.isLink() && !stray {
				r.add(len(entries)+1+r.logicals, e, at)
				r.logicals++
			}
		}
		next := slices.IndexFunc(entries, entry.isLink)
		if next < 0 {
			return nil
		}
		link = entries[next]
	}
}
