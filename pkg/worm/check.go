package worm

import (
	"cmp"
	"context"
	"errors"
	"hash/crc32"
	"io"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/worm/cbt"
)

// A Report is what Check found.
type Report struct {
	Info         Info
	Transactions int
	// Files counts the live files.
	Files int
	// Versions counts every file ever written, and Verified those that have
	// a checksum and match it. The others were only read.
	Versions, Verified int
	// Problems are in the order of their blocks.
	Problems []*Problem
}

// Check examines the chain, the counters, every version of every file, and the
// index, going on past damage. It writes nothing. Damage is in the report, and
// is no error. If progress is not nil, it is told how much of dev is read.
func Check(ctx context.Context, dev disk.Device, progress func(done, total int64)) (Report, error) {
	v, err := Open(&watchedDevice{Device: dev, ctx: ctx, progress: progress}, Options{Salvage: true})
	if err := cmp.Or(context.Cause(ctx), err); err != nil {
		return Report{}, err
	}
	c := &checker{v: v, buf: make([]byte, chunkSize)}
	c.Problems = v.Problems()
	links := v.loadedChain().links
	c.files, _ = v.catalog() // Salvage makes problems of its errors.
	c.Info, c.Transactions, c.Files = v.Info(), len(links), len(c.files.records)
	for i := 0; i < len(links) && ctx.Err() == nil; i++ {
		c.checkLink(i, &links[i])
	}
	if v.index != nil {
		c.add(c.checkIndex())
	}
	if err := context.Cause(ctx); err != nil {
		return Report{}, err
	}
	slices.SortStableFunc(c.Problems, func(a, b *Problem) int { return cmp.Compare(a.Block, b.Block) })
	return c.Report, nil
}

// A watchedDevice reports its reads, and seems empty once ctx is cancelled,
// which ends every scan of it.
type watchedDevice struct {
	disk.Device
	ctx      context.Context
	progress func(done, total int64)
	done     int64
}

func (d *watchedDevice) Size() int64 {
	if d.ctx.Err() != nil {
		return 0
	}
	return d.Device.Size()
}

func (d *watchedDevice) ReadAt(p []byte, off int64) (int, error) {
	if d.ctx.Err() != nil {
		return 0, io.EOF
	}
	if d.done += int64(len(p)); d.progress != nil {
		d.progress(min(d.done, d.Size()), d.Size())
	}
	return d.Device.ReadAt(p, off)
}

type checker struct {
	Report
	v     *Volume
	files *catalog
	buf   []byte
	// extents are the data seen so far, in ascending order.
	extents []extent
}

type extent struct {
	block Block
	size  int32
}

func (c *checker) add(p *Problem) {
	if p != nil {
		c.Problems = append(c.Problems, p)
	}
}

func (c *checker) checkLink(number int, l *link) {
	if !l.guessed {
		c.add(l.checkCounters())
	}
	if l.incomplete {
		return
	}
	records, problem := appendMetadata(nil, c.v.dev, &l.superblock)
	if !l.effective() { // The catalog has reported on the others.
		c.add(problem)
		return
	}
	free := int64(l.Self) + 1
	for i := range records {
		r := &records[i]
		switch end := r.end(c.v.g); {
		case r.block < 0 || r.flags&filler != 0:
		case r.block <= l.Self:
			c.checkRenamed(r)
		case int64(r.block) < free || end > int64(l.Next) || r.size > 0 && end > int64(l.InodesAt) && int64(r.block) < l.metadataEnd():
			c.add(problemf(CodeExtent, r.block, "its %d bytes overlap other blocks, or are out of range of transaction %d", r.size, number).about(r.name))
		default:
			free = end
			c.checkData(number, r)
		}
	}
}

// checkRenamed checks a file whose data an earlier transaction wrote.
func (c *checker) checkRenamed(r *record) {
	i, found := slices.BinarySearchFunc(c.extents, r.block, func(e extent, b Block) int { return cmp.Compare(e.block, b) })
	if r.size > 0 && (!found || c.extents[i].size != r.size) {
		c.add(problemf(CodeExtent, r.block, "no earlier file has its %d bytes there", r.size).about(r.name))
	}
}

func (c *checker) checkData(number int, r *record) {
	c.Versions++
	if r.size > 0 {
		c.extents = append(c.extents, extent{r.block, r.size})
	}
	if problem := c.v.Reader(r.entry()).drain(c.buf); problem != nil {
		c.add(problemf(problem.Code, r.block, "in transaction %d, %s", number, problem.Message).about(r.name))
	} else if r.flags&hasChecksum != 0 {
		c.Verified++
	}
}

// checkIndex returns the first thing wrong with the index.
func (c *checker) checkIndex() *Problem {
	index := c.v.index
	if p := index.checkIndex(); p != nil {
		return p
	}
	listed, p := c.v.readIndexTable()
	if p != nil {
		return p
	}
	return cmp.Or(c.checkTree(listed), c.checkBridge(), c.compareWithChain(survivors(listed)))
}

// checkTree checks that the tree finds just what the index lists.
func (c *checker) checkTree(listed []record) *Problem {
	_, nodes, _ := c.v.index.indexParts()
	sum, whole := uint32(0), true
	for _, piece := range chunks(c.v.dev, within(c.v.dev, nodes), chunkSize, &whole) {
		sum = crc32.Update(sum, castagnoli, piece)
	}
	mismatch := errors.New("the tree and the list of files disagree")
	slices.SortFunc(listed, func(a, b record) int { return cbt.Compare(a.name, b.name) })
	err := c.v.indexTree().Walk(func(name string, value []byte) error {
		r, err := c.v.decodeIndexValue(name, value)
		if err == nil && (len(listed) == 0 || listed[0] != r) {
			return mismatch
		}
		listed = listed[min(1, len(listed)):]
		return err
	})
	switch {
	case err != nil:
		return c.v.indexProblem(err)
	case len(listed) > 0:
		return c.v.indexProblem(mismatch)
	case c.v.index.marked() && sum != c.v.index.Ext.TSum:
		return c.v.indexProblem(errors.New("the tree fails its checksum"))
	}
	return nil
}

func (c *checker) checkBridge() *Problem {
	index, last := c.v.index, c.v.loadedChain().last()
	_, _, names := index.indexParts()
	switch {
	case last.guessed:
	case last.Self != index.Next || last.Inodes != 0:
		return problemf(CodeIndex, 0, "the index was made at block %d, but the chain ends with block %d", index.Next, last.Self)
	case index.InodesAt != last.Self+1 || c.v.g.blocks(names.End()) != int64(last.Next) ||
		index.Blocks != last.Blocks || index.Free != last.Free || index.NextData != last.NextData || index.ID.String() != last.ID.String():
		return problemf(CodeIndex, 0, "the index's superblock disagrees with the chain's, at block %d", last.Self)
	}
	return nil
}

func (c *checker) compareWithChain(listed []record) *Problem {
	for _, r := range listed {
		i, found := c.files.find(r.name)
		if !found {
			return problemf(CodeIndex, r.block, "it is in the index but not in the chain").about(r.name)
		}
		want := c.files.records[i]
		if r.flags&want.flags&hasChecksum == 0 { // The original's index has no checksums.
			want.sum, want.flags = r.sum, r.flags
		}
		if r != want {
			return problemf(CodeIndex, r.block, "the index and the chain describe it differently").about(r.name)
		}
	}
	if len(listed) != len(c.files.records) {
		return problemf(CodeIndex, 0, "the index has %d files, and the chain %d", len(listed), len(c.files.records))
	}
	return nil
}
