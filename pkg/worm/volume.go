// Package worm reads and writes the write-once volumes of Research Unix.
//
// A volume is a chain of transactions, each of which adds, replaces or removes
// files without touching what is already written, so every old version stays
// within reach. A finished volume may be closed with an index.
//
// What this package writes, the original tools can read. In bytes that they
// ignore it adds a CRC-32C for each file and each transaction, which reading
// verifies. After a power cut a transaction is all there or not at all.
//
// Names are flat and exact; see Lookup and Entries. A Volume also arranges them
// as a tree, as an io/fs.FS.
package worm

import (
	"cmp"
	"fmt"
	"io/fs"
	"iter"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/s5progs/s5progs/pkg/disk"
)

// Options say how Open reads a volume.
type Options struct {
	// IgnoreIndex reads the chain even if there is an index.
	IgnoreIndex bool
	// Salvage reads what it can of a damaged volume, from its chain.
	// Volume.Problems says what it went past. The volume cannot be written.
	Salvage bool
}

// A Volume is an open volume. Reading is safe for concurrent use; a method that
// writes must have the Volume to itself. The caller keeps other writers off the
// device, as disk.Open does.
type Volume struct {
	dev  disk.Device
	opts Options
	start
	past bool // It is a view from At.

	// These are loaded on first use. Reading through an index needs no chain.
	chain   func() (*chain, error)
	catalog func() (*catalog, error)
	tree    func() (*treeNode, error)

	// treeFault is the first fault in the index's tree that a lookup went past.
	treeFault atomic.Pointer[Problem]
}

// Open opens the volume at the start of dev, whatever its block size. It reads
// an index's superblock, or else every superblock of the chain.
func Open(dev disk.Device, opts Options) (*Volume, error) {
	v := &Volume{dev: dev, opts: opts}
	if err := v.load(); err != nil {
		return nil, err
	}
	return v, nil
}

func (v *Volume) load() error {
	var found bool
	switch v.start, found = probe(v.dev); {
	case !found && !v.opts.Salvage:
		return ErrNotVolume
	case !found:
		g, _ := findBlockSize(v.dev, v.dev.Size(), math.MaxInt32)
		v.g = cmp.Or(g, DefaultBlockSize)
	case v.damage != nil && !v.opts.Salvage && !v.opts.IgnoreIndex:
		return v.damage
	}
	v.chain = sync.OnceValues(func() (*chain, error) { return readChain(v.dev, v.start, v.opts.Salvage) })
	v.forgetFiles()
	if v.usesIndex() {
		return v.index.checkIndex().orNil()
	}
	_, err := v.chain()
	return err
}

func (v *Volume) forgetFiles() {
	v.catalog, v.tree = sync.OnceValues(v.readCatalog), sync.OnceValues(v.buildTree)
}

func (v *Volume) usesIndex() bool {
	return v.index != nil && !v.opts.IgnoreIndex && !v.opts.Salvage && !v.past
}

// loadedChain is for when usesIndex is false, so that Open has read the chain.
func (v *Volume) loadedChain() *chain {
	c, _ := v.chain()
	return c
}

func (v *Volume) governing() *superblock {
	if v.usesIndex() {
		return v.index
	}
	return &v.loadedChain().last().superblock
}

// Info is the state of a volume, from the superblock that governs it.
type Info struct {
	ID, Comment string
	BlockSize   int
	// Blocks is the capacity, of which Free are left.
	Blocks, Free int64
	// Superblock is the governing one, and Time is when it was written.
	Superblock Block
	Time       time.Time
	// NextSuperblock and NextData are where the next transaction goes.
	NextSuperblock, NextData Block
	// Zero is a field that the original shows and never uses.
	Zero    int32
	Indexed bool
}

// Info returns the state of the volume.
func (v *Volume) Info() Info {
	info := v.governing().info()
	info.Indexed = v.index != nil
	return info
}

func (s *superblock) info() Info {
	return Info{
		ID: s.ID.String(), Comment: s.Comment.String(), BlockSize: int(s.BlockSize),
		Blocks: int64(s.Blocks), Free: int64(s.Free), Superblock: s.Self, Time: s.time(),
		NextSuperblock: s.Next, NextData: s.NextData, Zero: s.Zero,
	}
}

// Problems returns what reading goes past without failing: incomplete
// transactions, a fault in an index's tree once Lookup has met it, and with
// Options.Salvage, damage. Check looks much further.
func (v *Volume) Problems() []*Problem {
	if v.usesIndex() {
		if fault := v.treeFault.Load(); fault != nil {
			return []*Problem{fault}
		}
		return nil
	}
	c := v.loadedChain()
	problems := slices.Concat(c.passed, c.unfinished())
	if v.damage != nil {
		problems = append(problems, v.damage)
	}
	if v.opts.Salvage {
		files, _ := v.catalog() // Salvage makes problems of its errors.
		problems = append(problems, files.passed...)
	}
	slices.SortStableFunc(problems, func(a, b *Problem) int { return cmp.Compare(a.Block, b.Block) })
	return problems
}

// Lookup returns the file with exactly that name, or an error that matches
// fs.ErrNotExist. On an indexed volume it reads only the path through the tree.
// If the original made the index, what the tree does not yield is then sought in
// the list of files.
func (v *Volume) Lookup(name string) (Entry, error) {
	r, err := v.lookup(name)
	if err != nil {
		return Entry{}, err
	}
	return r.entry(), nil
}

func (v *Volume) lookup(name string) (record, error) {
	if v.usesIndex() {
		return v.lookupInIndex(name)
	}
	return v.lookupInCatalog(name)
}

func (v *Volume) lookupInCatalog(name string) (record, error) {
	files, err := v.catalog()
	if err != nil {
		return record{}, err
	}
	if i, found := files.find(name); found {
		return files.records[i], nil
	}
	return record{}, notFound(name)
}

func notFound(name string) error { return fmt.Errorf("%s: %w", name, fs.ErrNotExist) }

// Entries returns the files whose names start with prefix, in the order of the
// names' bytes.
func (v *Volume) Entries(prefix string) (iter.Seq[Entry], error) {
	files, err := v.catalog()
	if err != nil {
		return nil, err
	}
	first, _ := files.find(prefix)
	return func(yield func(Entry) bool) {
		for i := first; i < len(files.records) && strings.HasPrefix(files.records[i].name, prefix); i++ {
			if !yield(files.records[i].entry()) {
				return
			}
		}
	}, nil
}
