package worm

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"slices"
	"time"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/worm/cbt"
)

// indexParts returns where a VBTREE superblock puts .F, .T and the names.
func (s *superblock) indexParts() (values, nodes, names disk.Extent) {
	g := s.geometry()
	after := func(e disk.Extent) int64 { return g.bytes(g.blocks(e.End())) }
	values = disk.Extent{Offset: g.offset(s.InodesAt), Length: int64(s.FBytes)}
	nodes = disk.Extent{Offset: after(values), Length: int64(s.TBytes)}
	return values, nodes, disk.Extent{Offset: after(nodes), Length: int64(s.NameBytes)}
}

func (s *superblock) checkIndex() *Problem {
	_, _, names := s.indexParts()
	switch {
	case s.Inodes < 0 || int64(s.FBytes) != int64(s.Inodes)*inodeSize || s.NameBytes < s.Inodes || s.TBytes <= 0:
		return problemf(CodeIndex, 0, "the index's sizes disagree: %d files, with %d bytes of inodes, %d of tree and %d of names",
			s.Inodes, s.FBytes, s.TBytes, s.NameBytes)
	case s.InodesAt <= 0 || s.geometry().blocks(names.End()) > int64(s.Blocks)+1:
		return problemf(CodeIndex, 0, "the index, at block %d, is out of range of the volume's %d", s.InodesAt, s.Blocks)
	}
	return nil
}

func (v *Volume) indexTree() *cbt.Tree {
	values, nodes, _ := v.index.indexParts()
	return cbt.New(io.NewSectionReader(v.dev, values.Offset, values.Length), io.NewSectionReader(v.dev, nodes.Offset, nodes.Length))
}

func (v *Volume) indexProblem(err error) *Problem {
	if errors.Is(err, io.EOF) {
		return problemf(CodeIndex, v.index.InodesAt, "the index runs past the end of the medium")
	}
	return problemf(CodeIndex, v.index.InodesAt, "the index: %v", err)
}

// indexCheck ties an inode of the index to its name. A lookup reads too little
// of the index to verify the checksums of its parts.
func indexCheck(name string, raw []byte) byte {
	return byte(crc32.Update(checksum(raw[:inodeCheckAt]), castagnoli, []byte(name)))
}

func (v *Volume) decodeIndexValue(name string, value []byte) (record, error) {
	marked := v.index.marked()
	if len(value) != inodeSize || !hasInodeMagic(value) || marked && value[inodeCheckAt] != indexCheck(name, value) {
		return record{}, fmt.Errorf("the inode of %q is damaged", name)
	}
	r := decodeInode(value, marked)
	if r.name = name; r.block < 0 || r.size < 0 {
		return record{}, fmt.Errorf("the inode of %q is out of range", name)
	}
	return r, nil
}

// lookupInIndex falls back on the list of files if the index is the original's.
// That sorts some names against its own tree's order, which makes a node corrupt
// or, between two nodes, hides a file.
func (v *Volume) lookupInIndex(name string) (record, error) {
	var r record
	value, err := v.indexTree().Lookup(name)
	if err == nil {
		r, err = v.decodeIndexValue(name, value)
	}
	missing := errors.Is(err, cbt.ErrNotFound)
	switch {
	case err == nil:
		return r, nil
	case missing && v.index.marked():
		return r, notFound(name)
	case v.index.marked() || !missing && !errors.Is(err, cbt.ErrCorrupt):
		return r, v.indexProblem(err)
	case missing:
		err = fmt.Errorf("the tree does not lead to %q", name)
	}
	r, listErr := v.lookupInCatalog(name)
	if listErr == nil || !missing {
		v.treeFault.CompareAndSwap(nil, v.indexProblem(fmt.Errorf("%w; its list of files is used instead", err)))
	}
	return r, listErr
}

// readIndexTable lists the index from .F and the names, without the tree.
func (v *Volume) readIndexTable() ([]record, *Problem) {
	values, _, names := v.index.indexParts()
	r := newTableReader(v.dev, table{values, names, v.index.marked()})
	var sum uint32
	records := r.appendRecords(nil, func(_ int64, raw []byte) { sum = crc32.Update(sum, castagnoli, raw) })
	if fault := r.fault(sum == v.index.Ext.FSum && r.namesSum == v.index.Ext.NamesSum); fault != "" {
		return nil, problemf(CodeIndex, v.index.InodesAt, "the inodes and names of the index %s", fault)
	}
	return records, nil
}

// encodeIndex returns the parts of an index of files.
func encodeIndex(files []record) (values, nodes, names []byte, err error) {
	total := nameBytes(files)
	if total > math.MaxInt32-maxBlockSize {
		return nil, nil, nil, fmt.Errorf("2 GiB of names in an index is %w", ErrLimit)
	}
	sorted := make([]*record, len(files))
	for i := range files {
		sorted[i] = &files[i]
	}
	slices.SortFunc(sorted, func(a, b *record) int { return cbt.Compare(a.name, b.name) })
	var builder cbt.Builder
	raw, names := make([]byte, inodeSize), make([]byte, 0, total+maxBlockSize)
	for _, r := range sorted {
		r.encode(raw, len(names))
		raw[inodeCheckAt] = indexCheck(r.name, raw)
		if err := builder.Add(r.name, raw); err != nil {
			return nil, nil, nil, limitError{err}
		}
		names = append(append(names, r.name...), 0)
	}
	if values, nodes, err = builder.Finish(); err != nil {
		return nil, nil, nil, limitError{err}
	}
	return values, nodes, names, nil
}

// A limitError matches ErrLimit, and keeps its own words.
type limitError struct{ error }

func (e limitError) Unwrap() []error { return []error{ErrLimit, e.error} }

// BuildIndex indexes the live files, which closes the volume to writing. Names
// that the original could not look up in a tree are refused with ErrLimit
// before anything is written; see cbt.MaxKey and cbt.MaxShared.
func (v *Volume) BuildIndex(now time.Time) error {
	if err := v.Writable(); err != nil {
		return err
	}
	if _, found := firstWritten(v.dev, disk.Extent{Length: int64(v.g)}, nil); found {
		return fmt.Errorf("block 0, where the index's superblock goes, is %w", ErrNotBlank)
	}
	files, err := v.catalog()
	if err != nil {
		return err
	}
	values, nodes, names, err := encodeIndex(files.records)
	if err != nil {
		return err
	}
	parts, blocks := [][]byte{values, nodes, names}, int64(0)
	for _, part := range parts {
		blocks += v.g.blocks(int64(len(part)))
	}
	if err := v.prepare(1+blocks, 0, now); err != nil {
		return err
	}

	// The bridge steps the chain over the index. As in the original, it keeps
	// the time of the transaction before it.
	bridge := v.governing().successor(KindIndex, blocks, v.governing().time())
	index := bridge
	index.Version, index.Self, index.Next, index.InodesAt, index.Time = versionIndex, 0, bridge.Self, bridge.Self+1, superTime(now)
	index.Inodes, index.NameBytes = int32(len(files.records)), int32(len(names))
	index.FBytes, index.TBytes = int32(len(values)), int32(len(nodes))
	index.Ext.FSum, index.Ext.TSum, index.Ext.NamesSum = checksum(values), checksum(nodes), checksum(names)
	return v.extend(bridge, func() error { return v.writeIndex(&index, parts) })
}

func (v *Volume) writeIndex(index *superblock, parts [][]byte) error {
	at := v.g.offset(index.InodesAt)
	for _, part := range parts {
		n, err := v.dev.WriteAt(v.g.padded(part), at)
		if err != nil {
			return err
		}
		at += int64(n)
	}
	if err := v.dev.Sync(); err != nil {
		return err
	}
	err := writeDurably(v.dev, index.encode(), 0)
	if st, found := probe(v.dev); found {
		v.start = st
	}
	return err
}

// DropIndex zeroes block 0, which reopens the volume to writing. It needs a
// rewritable medium, and refuses unless the chain can stand without the index.
// To drop a damaged index, open the volume with Options.IgnoreIndex.
func (v *Volume) DropIndex() error {
	if v.past || v.opts.Salvage {
		return v.Writable()
	}
	if v.index == nil && v.damage == nil {
		return errors.New("the volume has no index")
	}
	plain, err := Open(v.dev, Options{IgnoreIndex: true})
	if err == nil {
		_, err = plain.catalog()
	}
	if err == nil && v.index != nil && v.index.checkIndex() == nil && plain.governing().Self < v.index.Next {
		err = problemf(CodeIndex, plain.governing().Next, "the chain ends before the index")
	}
	if err != nil {
		return fmt.Errorf("the index is kept, as the chain cannot replace it: %w", err)
	}
	if err := writeDurably(v.dev, make([]byte, v.g), 0); err != nil {
		return err
	}
	v.index, v.damage, v.chain = nil, nil, plain.chain
	v.forgetFiles()
	return nil
}
