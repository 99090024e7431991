package mbr

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

const (
	recordSize = 512
	active     = 0x80
)

// A record is the first sector, or a link in the chain of logical partitions.
type record [recordSize]byte

func (r *record) isSigned() bool { return r[510] == 0x55 && r[511] == 0xaa }

func (r *record) entries() []entry {
	return []entry{entry(r[446:]), entry(r[462:]), entry(r[478:]), entry(r[494:])}
}

// isTable tells a table from boot code, which ends in the same signature.
func (r *record) isTable(diskSectors int64) bool {
	inside := func(e entry) bool { return e.start() > 0 && e.start() < diskSectors }
	var used []entry
	for _, e := range r.entries() {
		if e.status()&^active != 0 || e.kind() == protective {
			return false
		}
		if e.kind() != 0 && e.sectors() != 0 {
			used = append(used, e)
		}
	}
	// Partitioning may leave an old volume's parameters in the boot code,
	// so they only raise the standard of proof.
	if r.describesVolume() && slices.ContainsFunc(used, func(e entry) bool { return !inside(e) || e.start()+e.sectors() > diskSectors }) {
		return false
	}
	return r.isSigned() && slices.ContainsFunc(used, inside)
}

// describesVolume reports whether r starts like a FAT, HPFS, NTFS or exFAT volume.
func (r *record) describesVolume() bool {
	jumps := r[0] == 0xeb || r[0] == 0xe9
	sectorSize, perCluster, media := binary.LittleEndian.Uint16(r[11:]), r[13], r[21]
	parameters := sectorSize >= 128 && bits.OnesCount16(sectorSize) == 1 && perCluster != 0 && media >= 0xf0
	return jumps && (parameters || string(r[3:8]) == "EXFAT")
}

type entry [16]byte

func (e entry) status() byte   { return e[0] }
func (e entry) kind() Type     { return Type(e[4]) }
func (e entry) start() int64   { return int64(binary.LittleEndian.Uint32(e[8:])) }
func (e entry) sectors() int64 { return int64(binary.LittleEndian.Uint32(e[12:])) }
func (e entry) isLink() bool   { return e.kind().IsExtended() && e.sectors() != 0 }

// addresses returns the first and the last sector.
func (e entry) addresses() []address {
	return []address{newAddress(e[1:4], e.start()), newAddress(e[5:8], e.start()+e.sectors()-1)}
}
