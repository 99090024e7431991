package s5

import (
	"fmt"
	"slices"
	"strings"
)

// A Dialect names a superblock layout and the habits of the systems that use it.
type Dialect string

// The dialects.
const (
	SVR4     Dialect = "svr4"     // UnixWare, SVR3 and SVR4 on i386, SCO S51K.
	ATT3B2   Dialect = "3b2"      // SVR4's layout, big-endian; also Amiga Unix.
	SVR2     Dialect = "svr2"     // Aligned to 2 bytes: Microport, PC/IX.
	SVR2M68K Dialect = "svr2-68k" // The same, big-endian.
	AUX      Dialect = "aux"      // A/UX.
	UnixPC   Dialect = "unixpc"   // The AT&T UNIX PC, or 3B1.
	Xenix    Dialect = "xenix"
	Coherent Dialect = "coherent"
	V7       Dialect = "v7" // Seventh Edition.
)

// A layout gives the offset of each superblock field. Zero means no such field.
type layout struct {
	start, length                    int // Of the superblock, in the volume.
	fsize, nfree, free, ninode, time int
	gap, tfree, tinode, name         int
	state, cleanByte, magic, nicfree int
}

var (
	layoutAligned4 = layout{start: 512, length: 512, nicfree: 50, fsize: 4, nfree: 8, free: 12, ninode: 212, time: 420, gap: 424, tfree: 432, tinode: 436, name: 438, state: 500, magic: 504}
	layoutAligned2 = layout{start: 512, length: 512, nicfree: 50, fsize: 2, nfree: 6, free: 8, ninode: 208, time: 414, gap: 418, tfree: 426, tinode: 430, name: 432, state: 500, magic: 504}
	layoutAUX      = layout{start: 512, length: 512, nicfree: 50, fsize: 2, nfree: 6, free: 8, ninode: 208, time: 414, gap: 418, tfree: 426, tinode: 430, name: 432, state: 496, magic: 504}
	layoutUnixPC   = layout{start: 512, length: 512, nicfree: 50, fsize: 2, nfree: 6, free: 8, ninode: 208, time: 414, gap: 418, tfree: 426, tinode: 430, name: 432, magic: 496}
	layoutXenix    = layout{start: 1024, length: 1024, nicfree: 100, fsize: 2, nfree: 6, free: 8, ninode: 408, time: 614, gap: 624, tfree: 618, tinode: 622, name: 632, cleanByte: 644, magic: 1016}
	layoutCoherent = layout{start: 512, length: 512, nicfree: 64, fsize: 2, nfree: 6, free: 8, ninode: 264, time: 470, gap: 480, tfree: 474, tinode: 478, name: 484}
	layoutV7       = layout{start: 512, length: 512, nicfree: 50, fsize: 2, nfree: 6, free: 8, ninode: 208, time: 414, gap: 424, tfree: 418, tinode: 422, name: 428}
)

const (
	magicS5        = 0xfd187e20
	magicLongNames = 0xfd187e21 // SCO's ES51K and EAFS.
	magicXenix     = 0x002b5544
)

// Traits are the ways in which a dialect's systems behave differently.
type Traits struct {
	// ExtendedDevices allows device numbers beyond 8 bits each.
	ExtendedDevices bool
	// StaleTotals means that the kernel does not keep the free totals.
	StaleTotals bool
	// EmptyLastChain means that the free list ends in a block that lists
	// nothing, rather than in a link of 0.
	EmptyLastChain bool
	// ExtraRootLinks is how far the root's link count exceeds its names.
	ExtraRootLinks int
}

type dialectRow struct {
	name Dialect
	layout
	Traits
	order       ByteOrder
	magicNumber uint32
	blockSizes  []int  // The default comes first.
	countSizes  []int  // Of a free-chain block's count; likewise.
	types       []Mode // Beyond files, directories and plain devices.
}

var (
	usualSizes = []int{1024, 512, 2048}
	typesSVR4  = []Mode{TypeFIFO, TypeSymlink, TypeXenixNamed}
)

// Where the evidence fits several rows equally, the first one wins.
var dialects = []dialectRow{
	{SVR4, layoutAligned4, Traits{ExtendedDevices: true}, LittleEndian, magicS5, usualSizes, []int{4}, typesSVR4},
	{ATT3B2, layoutAligned4, Traits{ExtendedDevices: true}, BigEndian, magicS5, usualSizes, []int{4}, typesSVR4},
	{SVR2, layoutAligned2, Traits{}, LittleEndian, magicS5, []int{1024, 512}, []int{2, 4}, []Mode{TypeFIFO}},
	{SVR2M68K, layoutAligned2, Traits{}, BigEndian, magicS5, []int{1024, 512, 2048, 4096, 8192}, []int{4, 2}, []Mode{TypeFIFO}},
	{AUX, layoutAUX, Traits{}, BigEndian, magicS5, []int{1024, 512, 2048, 4096}, []int{4, 2}, []Mode{TypeFIFO, TypeSymlink, TypeSocket}},
	{UnixPC, layoutUnixPC, Traits{}, BigEndian, magicS5, []int{1024}, []int{4}, []Mode{TypeFIFO}},
	{Xenix, layoutXenix, Traits{}, LittleEndian, magicXenix, []int{1024}, []int{2}, []Mode{TypeFIFO, TypeXenixNamed}},
	{V7, layoutV7, Traits{StaleTotals: true}, PDPEndian, 0, []int{512}, []int{2}, []Mode{TypeMultiplexedChar, TypeMultiplexedBlock}},
	{Coherent, layoutCoherent, Traits{EmptyLastChain: true, ExtraRootLinks: 1}, PDPEndian, 0, []int{512}, []int{2}, []Mode{TypeFIFO, TypeMultiplexedChar, TypeMultiplexedBlock}},
}

// Dialects returns every dialect, the default first.
func Dialects() []Dialect {
	names := make([]Dialect, len(dialects))
	for i := range dialects {
		names[i] = dialects[i].name
	}
	return names
}

// ParseDialect accepts a dialect's name in any case.
func ParseDialect(name string) (Dialect, error) {
	if d := Dialect(strings.ToLower(name)); d.row() != nil {
		return d, nil
	}
	return "", fmt.Errorf("unknown dialect %q; choose from %s", name, strings.Trim(fmt.Sprint(Dialects()), "[]"))
}

func (d Dialect) row() *dialectRow {
	for i := range dialects {
		if dialects[i].name == d {
			return &dialects[i]
		}
	}
	return nil
}

// BlockSizes returns the block sizes that the dialect has, the default first.
func (d Dialect) BlockSizes() []int {
	if row := d.row(); row != nil {
		return slices.Clone(row.blockSizes)
	}
	return nil
}
