package s5

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/s5progs/s5progs/pkg/disk"
)

// Hints narrow or guide recognition. The zero value considers every format.
type Hints struct {
	// Dialect, Order and BlockSize, if set, rule out all others.
	Dialect   Dialect
	Order     ByteOrder
	BlockSize int
	// Likely is the dialect to prefer where the evidence does not decide.
	Likely Dialect
	// Quick skips the search of the i-list that finds a volume which has
	// lost both its superblock and its root.
	Quick bool
}

// ErrNoVolume is wrapped by Open's error when the device holds no volume.
var ErrNoVolume = errors.New("no s5 file system")

// An AmbiguousError says that the superblock is lost, and that the device has
// directories of more than one block size or byte order.
type AmbiguousError struct {
	Formats []Format
}

func (e *AmbiguousError) Error() string {
	var readings []string
	for _, f := range e.Formats {
		readings = append(readings, fmt.Sprintf("%d-byte blocks in %v order", f.blockSize, f.order))
	}
	return "the superblock is lost, and there are directories for " + strings.Join(readings, " and for ")
}

// Open recognises the volume that starts at byte 0 of dev, by its magic number
// and its structure together. It never writes. An error that wraps ErrNoVolume
// gives the reasons.
func Open(dev disk.Device, hints Hints) (*Volume, error) {
	formats, err := hints.formats()
	if err != nil {
		return nil, err
	}
	if smallest := formats[0].SuperblockExtent().End(); dev.Size() < smallest {
		return nil, fmt.Errorf("%w: %d bytes are too few to hold a superblock", ErrNoVolume, dev.Size())
	}
	p := newProbe(dev, hints)
	if LittleEndian.Uint32(p.head[xenix3Magic:]) == magicXenix || BigEndian.Uint32(p.head[xenix3Magic:]) == magicXenix {
		return nil, fmt.Errorf("%w: it has the magic number of Xenix 3, whose layout is not supported", ErrNoVolume)
	}
	candidates := p.candidates(formats)
	if len(candidates) == 0 {
		return nil, cmp.Or(p.contradiction(formats[0]), p.refusal(formats))
	}
	best, err := p.choose(candidates)
	if err != nil {
		return nil, err
	}
	if err := p.contradiction(best.Format); err != nil {
		return nil, err
	}
	v := newVolume(dev, best.Format, best.super, best.super.Geometry)
	if !best.sane || best.landmarks.lowest != 0 && !v.geometry.IsData(best.landmarks.lowest) {
		v = v.Survey()
	}
	if !v.format.possible(v.geometry) {
		return nil, p.refusal(formats)
	}
	return v, nil
}

const xenix3Magic = 1024 + 496

func (h Hints) formats() ([]Format, error) {
	if h.Dialect != "" {
		if _, err := NewFormat(h.Dialect, h.Order, h.BlockSize); err != nil {
			return nil, err
		}
	}
	var formats []Format
	for i := range dialects {
		row := &dialects[i]
		for _, order := range byteOrders {
			for _, size := range row.blockSizes {
				for _, countSize := range row.countSizes {
					if allows(h.Dialect, row.name) && allows(h.Order, order) && allows(h.BlockSize, size) {
						formats = append(formats, Format{row, order, size, countSize})
					}
				}
			}
		}
	}
	if len(formats) == 0 {
		return nil, fmt.Errorf("no dialect has %d-byte blocks", h.BlockSize)
	}
	return formats, nil
}

func allows[T comparable](hint, value T) bool {
	var unset T
	return hint == unset || hint == value
}

// A probe holds what recognition has read so far.
type probe struct {
	dev       disk.Device
	hints     Hints
	head      []byte
	unread    []disk.Extent
	landmarks map[shape]landmarks
	sectors   map[int64][]byte
}

// A shape is the part of a format that inodes and directories depend on.
type shape struct {
	order     ByteOrder
	blockSize int
}

func (f Format) shape() shape { return shape{f.order, f.blockSize} }

func newProbe(dev disk.Device, hints Hints) *probe {
	p := &probe{dev: dev, hints: hints, head: make([]byte, 2048), landmarks: map[shape]landmarks{}, sectors: map[int64][]byte{}}
	p.unread = disk.Salvage(dev, p.head[:min(dev.Size(), int64(len(p.head)))], 0)
	return p
}

// sector returns 512 bytes from off, or zeros if they cannot be read.
func (p *probe) sector(off int64) []byte {
	data := p.sectors[off]
	if data == nil {
		data = make([]byte, disk.Sector)
		disk.Salvage(p.dev, data, off)
		p.sectors[off] = data
	}
	return data
}

// A candidate is one reading of the device.
type candidate struct {
	Format
	super     Superblock
	landmarks landmarks
	magic     bool // The dialect has a magic number, and it is there.
	sane      bool // The superblock's geometry is possible.
	list      listEvidence
	score     int
}

func (p *probe) read(f Format) *candidate {
	c := &candidate{Format: f, super: f.DecodeSuperblock(p.head[f.row.start:])}
	c.magic, c.sane = f.hasMagic(&c.super), f.possible(c.super.Geometry)
	c.landmarks, c.list = p.landmarks[f.shape()], p.weighList(c)
	return c
}

// selfEvident reports whether the superblock alone shows a volume.
func (p *probe) selfEvident(c *candidate) bool {
	if c.magic {
		return c.sane
	}
	const enough = 4
	size := c.Offset(c.super.Blocks)
	return c.sane && size <= p.dev.Size() && c.list.valid && c.super.CachedInodes <= InodeCacheLength &&
		(c.list.fullLink || size == p.dev.Size() || c.super.Free.Count >= enough && p.hasBadBlockInode(c.Format))
}

func (p *probe) hasBadBlockInode(f Format) bool {
	n := f.DecodeInode(p.sector(f.InodeOffset(BadBlockIno)))
	return n.Mode == TypeRegular && n.Links == 0
}

// candidates returns the readings for which there is enough evidence.
func (p *probe) candidates(formats []Format) []*candidate {
	rooted := false
	for _, f := range formats {
		if _, done := p.landmarks[f.shape()]; !done {
			p.landmarks[f.shape()] = p.findRoot(f)
		}
		rooted = rooted || p.landmarks[f.shape()].root
	}
	if !rooted && !p.hints.Quick {
		p.searchIList(formats)
	}
	var found []*candidate
	for _, f := range formats {
		c := p.read(f)
		if p.selfEvident(c) || c.landmarks.convincing() || c.magic && (c.landmarks.opening || c.landmarks.files > 2) {
			found = append(found, c)
		}
	}
	return found
}

func (p *probe) choose(candidates []*candidate) (*candidate, error) {
	for _, c := range candidates {
		c.score = p.score(c)
	}
	byScore := func(a, b *candidate) int { return a.score - b.score }
	best := slices.MaxFunc(candidates, byScore)
	if best.magic && best.sane && (best.list.fullLink || len(best.row.countSizes) == 1) {
		return best, nil
	}
	if !best.magic && !p.selfEvident(best) {
		if err := ambiguity(candidates); err != nil {
			return nil, err
		}
	}
	candidates = slices.DeleteFunc(candidates, func(c *candidate) bool { return c.shape() != best.shape() })
	p.scoreInDepth(candidates)
	return slices.MaxFunc(candidates, byScore), nil
}

func ambiguity(candidates []*candidate) error {
	var formats []Format
	for _, c := range candidates {
		if !slices.ContainsFunc(formats, func(f Format) bool { return f.shape() == c.shape() }) {
			formats = append(formats, c.Format)
		}
	}
	if len(formats) > 1 {
		return &AmbiguousError{formats}
	}
	return nil
}

// contradiction keeps a wrong hint from passing a sound volume off as one that
// has lost its superblock, which a repair would then overwrite.
func (p *probe) contradiction(f Format) error {
	if p.hints.Dialect == "" && p.hints.Order == 0 && p.hints.BlockSize == 0 {
		return nil
	}
	free := newProbe(p.dev, Hints{Likely: p.hints.Dialect, Quick: true})
	formats, _ := free.hints.formats()
	others := free.candidates(formats)
	if len(others) == 0 {
		return nil
	}
	other, err := free.choose(others)
	if err != nil || !other.landmarks.root || !free.selfEvident(other) || !other.magic && other.row.magic != 0 {
		return nil
	}
	if other.shape() == f.shape() && other.row.layout == f.row.layout {
		return nil
	}
	return fmt.Errorf("%w of the format asked for: the volume is %v", ErrNoVolume, other.Format)
}

// refusal explains why no reading fits.
func (p *probe) refusal(formats []Format) error {
	for _, f := range formats {
		if c := p.read(f); c.magic && f.order == f.row.order {
			return fmt.Errorf("%w: there is a magic number, but the inodes would end at block %d of %d, and no directory was found",
				ErrNoVolume, c.super.FirstData, c.super.Blocks)
		}
	}
	if len(p.unread) > 0 {
		return fmt.Errorf("%w: the superblock is unreadable, and no directory was found", ErrNoVolume)
	}
	return fmt.Errorf("%w: no magic number, and no directory at any block size or byte order", ErrNoVolume)
}
