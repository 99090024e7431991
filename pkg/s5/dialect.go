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
	V7       Dialect = "v7"     // Seventh Edition, in any byte order.
	BSD2     Dialect = "bsd2"   // 2.9BSD and its descendants.
	Sys3     Dialect = "sys3"   // System III, and System V Release 1 on the PDP-11.
	Xenix3   Dialect = "xenix3" // Xenix 3 on Tandy's 68000 machines.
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

	// ShortDevices means that a device's numbers are two plain bytes, the minor
	// first, and that the rest of its addresses are junk.
	ShortDevices bool
	// NeedsState means that the kernel will not write to a volume whose state
	// word is 0. On other dialects, 0 marks a system that kept no state.
	NeedsState bool
	// StrictInterleave means that the checker divides by the superblock's gap
	// and cylinder. The cylinder must be a multiple of the gap, in 1..255.
	StrictInterleave bool
	// BadIListBlocks means that inode 1 may list blocks of the i-list, whose
	// inodes are then neither used nor free.
	BadIListBlocks bool
	// SolidEnds means that the checker objects to a file that ends in a hole.
	SolidEnds bool
	// BootGeometry means that Linux takes the geometry from the boot block.
	BootGeometry bool
	// StrictTypes means that no system with this layout has more types of file.
	// Elsewhere, some vendors added symbolic links.
	StrictTypes bool
	// ShunnedInodes and CheckedInodes, if set, bound the number of inodes: the
	// checker is known to work with fewer than the first, or just the second.
	ShunnedInodes, CheckedInodes Ino
	// Overhang is how many blocks a floppy's superblock counts beyond the end
	// of the medium, since it includes the track before the volume.
	Overhang Block
}

// A dialectRow is all that the code knows of a dialect.
type dialectRow struct {
	name Dialect
	layout
	Traits
	order       ByteOrder
	otherOrders []ByteOrder // Of other machines that ran the same system.
	blockSizes  []int       // The default comes first.
	countSizes  []int       // Of a free-chain block's count; likewise.
	direct      int         // An inode's addresses before the three indirect ones.
	types       []Mode      // Beyond files, directories and plain devices.

	magicNumber   uint32
	typeInSectors bool     // s_type is the block size in sectors, not 1, 2, 3.
	type2Is2048   bool     // As well as 1024: the 3B15's habit.
	hasVariants   bool     // See Volume.Variant.
	labels        [2]Label // Those without which Linux does not know the dialect.
	telltales     []string // They begin the names of files that give its floppies away.
	earliest      Time     // Linux misreads a volume that was written before.
}

const (
	magicS5        = 0xfd187e20
	magicLongNames = 0xfd187e21 // SCO's ES51K and EAFS.
	magicXenix     = 0x002b5544

	year1980 Time = 315532800
)

// Where the evidence fits several rows equally, the first one wins.
var dialects = []dialectRow{{
	name:        SVR4,
	layout:      layoutAligned4,
	order:       LittleEndian,
	blockSizes:  []int{1024, 512, 2048},
	countSizes:  []int{4},
	direct:      10,
	types:       []Mode{TypeFIFO, TypeSymlink, TypeXenixNamed},
	magicNumber: magicS5,
	hasVariants: true,
	earliest:    year1980,
	Traits:      Traits{ExtendedDevices: true, NeedsState: true},
}, {
	name:        ATT3B2,
	layout:      layoutAligned4,
	order:       BigEndian,
	blockSizes:  []int{1024, 512, 2048},
	countSizes:  []int{4},
	direct:      10,
	types:       []Mode{TypeFIFO, TypeSymlink, TypeXenixNamed},
	magicNumber: magicS5,
	type2Is2048: true,
	earliest:    year1980,
	Traits:      Traits{ExtendedDevices: true, NeedsState: true},
}, {
	name:        SVR2,
	layout:      layoutAligned2,
	order:       LittleEndian,
	blockSizes:  []int{1024, 512},
	countSizes:  []int{2, 4},
	direct:      10,
	types:       []Mode{TypeFIFO},
	magicNumber: magicS5,
}, {
	name:        SVR2M68K,
	layout:      layoutAligned2,
	order:       BigEndian,
	blockSizes:  []int{1024, 512, 2048, 4096, 8192},
	countSizes:  []int{4, 2},
	direct:      10,
	types:       []Mode{TypeFIFO},
	magicNumber: magicS5,
}, {
	name:          AUX,
	layout:        layoutAUX,
	order:         BigEndian,
	blockSizes:    []int{1024, 512, 2048, 4096},
	countSizes:    []int{4, 2},
	direct:        10,
	types:         []Mode{TypeFIFO, TypeSymlink, TypeSocket},
	magicNumber:   magicS5,
	typeInSectors: true,
	Traits:        Traits{NeedsState: true},
}, {
	name:        UnixPC,
	layout:      layoutUnixPC,
	order:       BigEndian,
	blockSizes:  []int{1024},
	countSizes:  []int{4},
	direct:      10,
	types:       []Mode{TypeFIFO},
	magicNumber: magicS5,
}, {
	name:        Xenix,
	layout:      layoutXenix,
	order:       LittleEndian,
	blockSizes:  []int{1024},
	countSizes:  []int{2},
	direct:      10,
	types:       []Mode{TypeFIFO, TypeXenixNamed},
	magicNumber: magicXenix,
	telltales:   []string{"xenix", "prd=xnx"},
}, {
	name:        V7,
	layout:      layoutV7,
	order:       PDPEndian,
	otherOrders: []ByteOrder{BigEndian, LittleEndian},
	blockSizes:  []int{512},
	countSizes:  []int{2},
	direct:      10,
	types:       []Mode{TypeMultiplexedChar, TypeMultiplexedBlock},
	Traits:      Traits{StaleTotals: true, StrictTypes: true, ShunnedInodes: 32768, CheckedInodes: 40000},
}, {
	name:       Coherent,
	layout:     layoutCoherent,
	order:      PDPEndian,
	blockSizes: []int{512},
	countSizes: []int{2},
	direct:     10,
	types:      []Mode{TypeFIFO},
	labels:     [2]Label{Label([]byte("noname")), Label([]byte("nopack"))},
	telltales:  []string{"coherent"},
	Traits: Traits{
		EmptyLastChain: true, ExtraRootLinks: 1, ShortDevices: true, StrictInterleave: true,
		BadIListBlocks: true, SolidEnds: true, StrictTypes: true, BootGeometry: true,
	},
}, {
	name:       BSD2,
	layout:     layoutBSD2,
	order:      PDPEndian,
	blockSizes: []int{1024},
	countSizes: []int{2},
	direct:     4,
	types:      []Mode{TypeSymlink, TypeMultiplexedChar, TypeMultiplexedBlock},
}, {
	name:        Sys3,
	layout:      layoutSys3,
	order:       PDPEndian,
	otherOrders: []ByteOrder{BigEndian, LittleEndian},
	blockSizes:  []int{512},
	countSizes:  []int{2},
	direct:      10,
	types:       []Mode{TypeFIFO},
}, {
	name:        Xenix3,
	layout:      layoutXenix3,
	order:       BigEndian,
	blockSizes:  []int{512},
	countSizes:  []int{2},
	direct:      10,
	types:       []Mode{TypeFIFO, TypeXenixNamed},
	magicNumber: magicXenix,
	Traits:      Traits{Overhang: 8},
}}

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
