package mkfs

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/internal/freelist"
)

// Options describe a volume. Every field has a usable zero value.
type Options struct {
	// Format is by default that of SVR4, with 1024-byte blocks.
	Format s5.Format
	// Size is in bytes, and is rounded down to whole blocks. Zero fits the
	// volume to the tree, with a little to spare.
	Size int64
	// Inodes is rounded down to whole blocks, or up if the tree needs that, and
	// kept to what the original accepts: 65500 less a part of a block. Zero
	// means one for every four blocks, or more if the tree needs them, but a
	// number that the dialect's own checker can handle.
	Inodes int
	// Gap and Cylinder, in sectors, ask for the original's interleave and order
	// of allocation. Without them every file is contiguous.
	Gap, Cylinder int

	// Name and Pack are labels of up to 6 bytes.
	Name, Pack string
	// Boot is what precedes the superblock; the rest of that space is zeroed.
	// A Coherent volume without one has its geometry there, for Linux.
	Boot []byte
	// Time is when the volume is made.
	Time time.Time
	// Owner, if set, replaces the owner of every file.
	Owner *Owner
	// LostFound is how many names /lost+found has room for, since the original
	// fsck cannot enlarge it. It is made if the tree lacks it. Zero means room
	// for an eighth of the inodes, within ten blocks and the free space.
	LostFound int

	// Progress, if set, is told of Write's work, from several goroutines.
	Progress func(done, total int64)
}

// NoLostFound is the Options.LostFound that neither makes nor enlarges /lost+found.
const NoLostFound = -1

// MaxCylinder is the greatest Options.Cylinder.
const MaxCylinder = freelist.MaxCylinder

// Check reports what is wrong with the options whatever the tree.
func (o Options) Check() error {
	f, label := o.format(), len(s5.Label{})
	switch limit := f.Offset(s5.MaxBlocks); {
	case o.Size < 0 || o.Inodes < 0:
		return fmt.Errorf("cannot make a volume of %d bytes and %d inodes", o.Size, o.Inodes)
	case o.Size >= limit+int64(f.BlockSize()):
		return fmt.Errorf("a volume of %d-byte blocks has at most %d GiB", f.BlockSize(), limit>>30)
	case (o.Gap != 0 || o.Cylinder != 0) && (o.Gap < 1 || o.Gap > o.Cylinder || o.Cylinder > MaxCylinder):
		return fmt.Errorf("the cylinder, %d, must be in 1..%d, and the gap, %d, from 1 to the cylinder", o.Cylinder, MaxCylinder, o.Gap)
	case len(o.Name) > label:
		return fmt.Errorf("the name %q has %d bytes; the limit is %d", o.Name, len(o.Name), label)
	case len(o.Pack) > label:
		return fmt.Errorf("the pack name %q has %d bytes; the limit is %d", o.Pack, len(o.Pack), label)
	case int64(len(o.Boot)) > f.SuperblockExtent().Offset:
		return fmt.Errorf("the boot block has %d bytes; the limit is %d", len(o.Boot), f.SuperblockExtent().Offset)
	case o.LostFound < NoLostFound || o.LostFound > s5.MaxInodes:
		return fmt.Errorf("lost+found can have room for at most %d names", s5.MaxInodes)
	case o.Gap != 0:
		return freelist.CheckInterleave(f, o.Gap, o.Cylinder)
	}
	return nil
}

func (o Options) format() s5.Format {
	if o.Format == (s5.Format{}) {
		o.Format, _ = s5.NewFormat("", 0, 0)
	}
	return o.Format
}

// A Plan is a volume in which every file has its place. Its tree must not
// change until it has been written.
type Plan struct {
	opts      Options
	geometry  s5.Geometry
	files     []*placed // By inode number, from the root.
	allocated []*placed // Those that have blocks, in the order of allocation.
	lostFound *placed
	used      int64      // Data and indirect blocks.
	order     []s5.Block // The used blocks in the order of allocation, if interleaved.
	misfits   []Misfit
}

// NewPlan lays out a volume that holds tree, which may be nil. If anything does
// not fit, the error is a *FitError.
func NewPlan(tree *Tree, opts Options) (*Plan, error) {
	if err := opts.Check(); err != nil {
		return nil, err
	}
	opts.Format = opts.format()
	p := &Plan{opts: opts}
	p.number(tree)
	p.chooseGeometry()
	if len(p.misfits) > 0 {
		return nil, &FitError{p.misfits}
	}
	p.allocate()
	return p, nil
}

// Make writes a volume that holds tree, which may be nil, to dev. If opts.Size
// is zero and dev is not empty, the volume fills dev.
func Make(dev disk.Device, tree *Tree, opts Options) error {
	opts.Size = cmp.Or(opts.Size, min(dev.Size(), opts.format().Offset(s5.MaxBlocks)))
	p, err := NewPlan(tree, opts)
	if err != nil {
		return err
	}
	return p.Write(context.Background(), dev)
}

// Format returns the volume's format.
func (p *Plan) Format() s5.Format { return p.opts.Format }

// Size returns the volume's length in bytes.
func (p *Plan) Size() int64 { return p.Format().Offset(p.geometry.Blocks) }

// The interleave that is recorded for contiguous files. Unlike zeros, it has the
// original fsck keep to that order when it rebuilds the free list.
const contiguousGap, contiguousCylinder = 1, 400

// Superblock returns the superblock that Write will write, without the free list.
func (p *Plan) Superblock() s5.Superblock {
	f, g := p.Format(), p.geometry
	sb := f.NewSuperblock(g)
	sb.Gap, sb.Cylinder = cmp.Or(uint16(p.opts.Gap), sb.Gap, contiguousGap), cmp.Or(uint16(p.opts.Cylinder), sb.Cylinder, contiguousCylinder)
	sb.FreeBlocks = uint32(p.freeBlocks())
	sb.FreeInodes = uint16(int64(f.Inodes(g)) - p.usedInodes())
	setLabel(&sb.Name, p.opts.Name)
	setLabel(&sb.Pack, p.opts.Pack)
	f.Stamp(&sb, s5.StateClean, s5.TimeOf(p.opts.Time))
	return sb
}

func setLabel(label *s5.Label, text string) {
	if text != "" {
		clear(label[copy(label[:], text):])
	}
}

func (p *Plan) usedInodes() int64 { return int64(len(p.files)) + int64(s5.BadBlockIno) }

func (p *Plan) freeBlocks() int64 {
	return int64(p.geometry.Blocks) - int64(p.geometry.FirstData) - p.used
}

// allocate hands out the blocks. Like the original, an interleaved volume has
// each directory after what is in it.
func (p *Plan) allocate() {
	if p.opts.Gap == 0 {
		p.allocated = slices.Clone(p.files)
	} else {
		p.order = make([]s5.Block, p.used)
		left := int64(p.geometry.Blocks - p.geometry.FirstData)
		for b := range p.freeingOrder() {
			if left--; left < p.used {
				p.order[left] = b
			}
		}
	}
	p.allocated = slices.DeleteFunc(p.allocated, func(f *placed) bool { return f.blocks() == 0 })
	var next int64
	for _, f := range p.allocated {
		f.start, next = next, next+f.blocks()
	}
}

// block returns the block that is allocated at a position.
func (p *Plan) block(position int64) s5.Block {
	if p.order != nil {
		return p.order[position]
	}
	return p.geometry.FirstData + s5.Block(position)
}

// address returns what a file's inode or indirect block holds for the block of
// a level whose reach ends at end.
func (p *Plan) address(f *placed, end int64, level int) s5.Block {
	if rank, ok := f.rankOf(end, level); ok {
		return p.block(f.start + rank)
	}
	return 0
}
