package mkfs

import (
	"cmp"
	"slices"
	"sort"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
)

// A shape says which blocks a file needs, and ranks them in the order of their
// allocation: the data, then each indirect block after those that it names.
type shape struct {
	runs      []run
	indirects []indirect
	data      int64 // Blocks in runs.
}

// A run is count of a file's blocks from index, with no hole among them.
type run struct {
	index, count, rank int64
}

// An indirect block reaches the file's blocks up to, but not including, end.
type indirect struct {
	end   int64
	level int
}

func compareIndirects(a, b indirect) int {
	return cmp.Or(cmp.Compare(a.end, b.end), cmp.Compare(a.level, b.level))
}

func divideUp(n, by int64) int64 { return (n + by - 1) / by }

func newShape(f s5.Format, size int64, holes []disk.Extent) (s shape) {
	blockSize := int64(f.BlockSize())
	var from int64
	for _, hole := range holes {
		first, end := divideUp(hole.Offset, blockSize), hole.End()/blockSize
		if hole.End() == size {
			end = divideUp(size, blockSize)
		}
		if f.Traits().SolidEnds {
			end = min(end, divideUp(size, blockSize)-1)
		}
		if first < end {
			s.addRun(f, from, first)
			from = end
		}
	}
	s.addRun(f, from, divideUp(size, blockSize))
	slices.SortFunc(s.indirects, compareIndirects)
	s.indirects = slices.Compact(s.indirects)
	return s
}

func (s *shape) addRun(f s5.Format, from, to int64) {
	if from >= to {
		return
	}
	s.runs = append(s.runs, run{from, to - from, s.data})
	s.data += to - from
	start := int64(f.DirectAddrs()) // Of what each of the inode's indirect addresses reaches.
	for depth := 1; depth <= 3; depth++ {
		first, end := max(from, start), min(to, start+f.Span(depth))
		for level := 1; level <= depth && first < end; level++ {
			span := f.Span(level)
			for at := first - (first-start)%span; at < end; at += span {
				s.indirects = append(s.indirects, indirect{at + span, level})
			}
		}
		start += f.Span(depth)
	}
}

func (s *shape) blocks() int64 { return s.data + int64(len(s.indirects)) }

// rankOf finds the block of a level, 0 being data, whose reach ends at end.
func (s *shape) rankOf(end int64, level int) (rank int64, ok bool) {
	if level > 0 {
		i, ok := slices.BinarySearchFunc(s.indirects, indirect{end, level}, compareIndirects)
		return s.data + int64(i), ok
	}
	i := 0
	if len(s.runs) > 1 {
		i = sort.Search(len(s.runs), func(i int) bool { return s.runs[i].index+s.runs[i].count >= end })
	}
	if i == len(s.runs) || s.runs[i].index >= end || s.runs[i].index+s.runs[i].count < end {
		return 0, false
	}
	return s.runs[i].rank + end - 1 - s.runs[i].index, true
}

// runAt returns the rest of the run that holds the data block of a rank.
func (s *shape) runAt(rank int64) run {
	r := s.runs[sort.Search(len(s.runs), func(i int) bool { return s.runs[i].rank+s.runs[i].count > rank })]
	return run{r.index + rank - r.rank, r.count - (rank - r.rank), rank}
}
