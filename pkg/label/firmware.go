package label

import "github.com/s5progs/s5progs/pkg/disk"

// A bootSector is a sector that a label shares with what the firmware reads.
// The Alpha's console and Sun's ROM each refuse it if their sum is wrong.
type bootSector [disk.Sector]byte

const (
	alphaPosition = 64
	alphaFieldsAt = 480 // The boot program's size, start and flags.
	alphaSumAt    = 504

	sunPosition = 128
	sunFieldsAt = 420 // The geometry, and then the table.
	sunTableAt  = 444
	sunSlots    = 8
	sunMagicAt  = 508
	sunMagic    = 0xdabe
	sunSumAt    = 510
)

func isAlpha(site Site) bool { return site.Machine.Name == "alpha" && site.Offset == alphaPosition }
func isSun(site Site) bool   { return site.Offset == sunPosition && site.Machine.Order == big }

func (s *bootSector) alphaSum() (sum uint64) {
	for at := 0; at < alphaSumAt; at += 8 {
		sum += little.Uint64(s[at:])
	}
	return sum
}

func (s *bootSector) hasAlphaSum() bool {
	stored := little.Uint64(s[alphaSumAt:])
	return stored != 0 && stored == s.alphaSum()
}

func (s *bootSector) setAlphaSum() { little.PutUint64(s[alphaSumAt:], s.alphaSum()) }

func (s *bootSector) hasSunLabel() bool {
	return big.Uint16(s[sunMagicAt:]) == sunMagic && xorWords(s[:], big) == 0
}

func (s *bootSector) setSunSum() { big.PutUint16(s[sunSumAt:], xorWords(s[:sunSumAt], big)) }

// sunPartition returns an entry of the Sun label, which starts on a cylinder.
func (s *bootSector) sunPartition(slot Slot) (offset, size Sectors) {
	perCylinder := Sectors(big.Uint16(s[436:])) * Sectors(big.Uint16(s[438:]))
	entry := s[sunTableAt+8*int(slot):]
	return Sectors(big.Uint32(entry)) * perCylinder, Sectors(big.Uint32(entry[4:]))
}

// bootSector returns the sector in which a site starts, or zeros if it cannot
// be read.
func (d *Disk) bootSector(site Site) *bootSector {
	var s bootSector
	disk.Salvage(d.dev, s[:], site.Offset-site.Offset%disk.Sector)
	return &s
}
