package worm

import (
	"cmp"
	"slices"
	"strings"
)

// A catalog is the live files, sorted by name.
type catalog struct {
	records []record
	// passed is the damage that salvage went past.
	passed []*Problem
}

func (c *catalog) find(name string) (int, bool) {
	return slices.BinarySearchFunc(c.records, name, func(r record, name string) int { return strings.Compare(r.name, name) })
}

// restate returns an inode that leaves a name as it is.
func (c *catalog) restate(name string) record {
	r := tombstone(name)
	if i, found := c.find(name); found {
		r = c.records[i]
	}
	r.flags |= filler
	return r
}

func (v *Volume) readCatalog() (*catalog, error) {
	if v.usesIndex() {
		records, problem := v.readIndexTable()
		return &catalog{records: survivors(records)}, problem.orNil()
	}
	files := &catalog{}
	links, dev := v.loadedChain().links, &readAhead{Device: v.dev}
	for i := range links {
		if !links[i].effective() {
			continue
		}
		before := len(files.records)
		var problem *Problem
		if files.records, problem = appendMetadata(files.records, dev, &links[i].superblock); problem == nil {
			continue
		}
		if !v.opts.Salvage {
			return nil, problem
		}
		// A deletion that cannot be trusted must not hide a file.
		kept := slices.DeleteFunc(files.records[before:], func(r record) bool { return r.block < 0 })
		files.records, files.passed = files.records[:before+len(kept)], append(files.passed, problem)
	}
	files.records = survivors(files.records)
	return files, nil
}

// survivors applies inodes in order, and returns the live ones sorted.
func survivors(history []record) []record {
	history = slices.DeleteFunc(history, func(r record) bool { return r.flags&filler != 0 })
	for i := range history {
		history[i].order = uint32(i)
	}
	slices.SortFunc(history, func(a, b record) int {
		return cmp.Or(strings.Compare(a.name, b.name), cmp.Compare(a.order, b.order))
	})
	live := history[:0]
	for i, r := range history {
		if r.block >= 0 && (i+1 == len(history) || history[i+1].name != r.name) {
			r.order = 0
			live = append(live, r)
		}
	}
	return live
}
