package imd

import (
	"cmp"
	"maps"
	"slices"
)

// A format is what tracks that were formatted alike have in common. The head
// is part of it because some systems number the second side's sectors on.
type format struct{ head, size int }

// A layout is the disk as it was formatted. ImageDisk leaves out a sector or a
// track of which it found no trace, and those must still take up their room.
type layout struct {
	tracks  map[position]track
	numbers map[format][]byte // The sectors that a track should have.
	usual   [2]format         // For a track that is missing.
	heads   []int
	step    int
	last    int // The last cylinder.
}

// commonest returns the key with the highest count, and of several the greatest.
func commonest(counts map[int]int) (best int) {
	for key, count := range counts {
		if cmp.Or(cmp.Compare(count, counts[best]), cmp.Compare(key, best)) > 0 {
			best = key
		}
	}
	return best
}

func (t track) format(head int) format {
	sizes := map[int]int{}
	for _, r := range t {
		sizes[r.size]++
	}
	return format{head, commonest(sizes)}
}

func newLayout(tracks map[position]track) *layout {
	l := &layout{tracks: tracks, numbers: map[format][]byte{}, step: 2}
	alike, sizes := map[format][]track{}, [2]map[int]int{{}, {}}
	for where, t := range tracks {
		f := t.format(where.head)
		alike[f] = append(alike[f], t)
		sizes[f.head][f.size]++
		l.last = max(l.last, where.cylinder)
		if where.cylinder%2 != 0 {
			l.step = 1
		}
	}
	// A 40-track disk in an 80-track drive shows on even cylinders alone.
	if fewest := 20; l.last < fewest {
		l.step = 1
	}
	for f, members := range alike {
		l.numbers[f] = usualNumbers(members)
	}
	for head := range sizes {
		if len(sizes[head]) > 0 {
			l.heads, l.usual[head] = append(l.heads, head), format{head, commonest(sizes[head])}
		}
	}
	return l
}

// usualNumbers returns the sector numbers that a quarter of the tracks have,
// and those between them if few are missing.
func usualNumbers(tracks []track) []byte {
	counts, most := map[byte]int{}, 0
	for _, t := range tracks {
		for number := range t {
			counts[number]++
			most = max(most, counts[number])
		}
	}
	maps.DeleteFunc(counts, func(_ byte, count int) bool { return 4*count < most })
	numbers := slices.Sorted(maps.Keys(counts))
	first, last := int(numbers[0]), int(numbers[len(numbers)-1])
	if last-first >= 2*len(numbers) {
		return numbers
	}
	numbers = numbers[:0]
	for number := first; number <= last; number++ {
		numbers = append(numbers, byte(number))
	}
	return numbers
}

// sectors returns the disk's sectors in order, and how many records are none
// of them.
func (l *layout) sectors() (sectors []Sector, strays int) {
	var offset int64
	for cylinder := 0; cylinder <= l.last; cylinder += l.step {
		for _, head := range l.heads {
			t, f := l.tracks[position{cylinder, head}], l.usual[head]
			if t != nil {
				f = t.format(head)
			}
			strays += len(t)
			for _, number := range l.numbers[f] {
				s := Sector{Cylinder: cylinder / l.step, Head: head, Number: int(number)}
				s.Offset, s.Length = offset, int64(f.size)
				if r := t[number]; r.size == f.size {
					s.record = r
					strays--
				}
				sectors, offset = append(sectors, s), s.End()
			}
		}
	}
	return sectors, strays
}
