package worm

import (
	"maps"
	"slices"
	"strings"
	"time"
)

// Repair cancels an incomplete transaction at the end of the chain, as every
// writing method does first, and reports whether there was one.
//
// Once an image file grows past it, the blocks that never arrived read as
// zeros, and the original tools would apply whatever they then make of it. So
// the repair is a transaction that restates each name they could see there.
func (v *Volume) Repair(now time.Time) (bool, error) {
	if err := v.Writable(); err != nil || !v.loadedChain().last().incomplete {
		return false, err
	}
	err := v.prepare(0, 0, now)
	return err == nil, err
}

func (v *Volume) planRepair() (records []record, needed bool, err error) {
	links := v.loadedChain().links
	names := map[string]bool{}
	for i := len(links) - 1; i >= 0 && links[i].incomplete; i-- {
		needed = true
		if links[i].Inodes > 0 {
			v.addApparentNames(names, &links[i].superblock)
		}
	}
	files := &catalog{}
	if len(names) > 1 || len(names) == 1 && !names[""] {
		if files, err = v.catalog(); err != nil {
			return nil, false, err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(names)) {
		records = append(records, files.restate(name))
	}
	return records, needed, nil
}

// addApparentNames adds the names that a reader which checks nothing would
// find in an incomplete transaction.
func (v *Volume) addApparentNames(names map[string]bool, s *superblock) {
	r := newTableReader(v.dev, s.table())
	add := func(offset int64) (end int64) {
		name, _, _ := strings.Cut(r.text[min(offset, int64(len(r.text))):], "\x00")
		names[name] = true
		return offset + int64(len(name))
	}
	end := add(0) // What a blank inode points to.
	for _, raw := range r.rawInodes() {
		if offset := nameOffset(raw); offset > end {
			end = add(offset)
		}
	}
}
