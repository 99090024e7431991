package s5

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
)

// An Entry is a slot in a directory. It is free if Ino is 0.
type Entry struct {
	Ino  Ino
	Name string
}

// DecodeEntry decodes the first EntrySize bytes of p.
func (f Format) DecodeEntry(p []byte) Entry {
	return Entry{Ino(f.order.Uint16(p)), cString(p[2:EntrySize])}
}

// EncodeEntry writes e into the first EntrySize bytes of p. The name must be
// no longer than MaxName.
func (f Format) EncodeEntry(p []byte, e Entry) {
	f.order.PutUint16(p, uint16(e.Ino))
	clear(p[2+copy(p[2:EntrySize], e.Name) : EntrySize])
}

// longNamePiece is the inode number of a leading piece of an SCO long name.
const longNamePiece Ino = 0xffff

const maxLongName = 255

var errNotDir = errors.New("not a directory")

// Entries returns a directory's entries, without "." and "..", sorted by name.
// On a damaged directory it returns those that can be used and an error that
// describes the first fault. No returned name is empty or holds a slash, and
// none occurs twice; an entry may still name a free inode.
func (v *Volume) Entries(dir Ino) ([]Entry, error) {
	seen := map[Block]bool{}
	return v.entries(dir, func(b Block) bool {
		first := !seen[b]
		seen[b] = true
		return first
	})
}

// entries reads only the blocks for which firstUse is true, so that the work
// is bounded by the volume's size however its blocks loop.
func (v *Volume) entries(dir Ino, firstUse func(Block) bool) ([]Entry, error) {
	n, err := v.Inode(dir)
	if err != nil {
		return nil, err
	}
	if !n.Mode.IsDir() {
		return nil, errNotDir
	}
	r := entryReader{v: v}
	block := make([]byte, v.format.blockSize)
	walkErr := v.WalkBlocks(&n, func(ref BlockRef) bool {
		left := int64(n.Size) - ref.Index*int64(len(block))
		if left <= 0 || r.note(v.checkBlock(ref.Block)) {
			return false
		}
		if !firstUse(ref.Block) {
			r.damagef("block %d is used twice", ref.Block)
			return false
		}
		if ref.Level == 0 {
			r.note(v.readBlock(block, ref.Block))
			r.add(block[:min(left, int64(len(block)))])
		}
		return true
	})
	slices.SortStableFunc(r.entries, func(a, b Entry) int { return strings.Compare(a.Name, b.Name) })
	unique := slices.CompactFunc(r.entries, func(a, b Entry) bool {
		if a.Name == b.Name {
			r.damagef("the name %q occurs twice", a.Name)
		}
		return a.Name == b.Name
	})
	return unique, cmp.Or(r.err, walkErr)
}

type entryReader struct {
	v       *Volume
	entries []Entry
	prefix  string
	err     error
}

func (r *entryReader) note(err error) (failed bool) {
	r.err = cmp.Or(r.err, err)
	return err != nil
}

func (r *entryReader) damagef(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
	}
}

func (r *entryReader) add(slots []byte) {
	for ; len(slots) >= EntrySize; slots = slots[EntrySize:] {
		e := r.v.format.DecodeEntry(slots)
		e.Name, r.prefix = r.prefix+e.Name, ""
		switch {
		case e.Ino == 0 || e.Name == "." || e.Name == "..":
		case e.Ino == longNamePiece && r.v.hasLongNames() && len(e.Name) < maxLongName:
			r.prefix = e.Name
		case e.Ino > r.v.Inodes():
			r.damagef("%q names inode %d, of %d", e.Name, e.Ino, r.v.Inodes())
		case e.Name == "" || strings.Contains(e.Name, "/"):
			r.damagef("inode %d has the illegal name %q", e.Ino, e.Name)
		default:
			r.entries = append(r.entries, e)
		}
	}
}

// maxIndexed bounds the names that lookups keep in memory.
const maxIndexed = 1 << 18

// Lookup returns the inode that has the given name in a directory.
func (v *Volume) Lookup(dir Ino, name string) (Ino, error) {
	v.mu.Lock()
	index := v.indexes[dir]
	v.mu.Unlock()
	if index == nil {
		entries, err := v.Entries(dir)
		if err != nil && len(entries) == 0 {
			return 0, err
		}
		index = v.remember(dir, entries)
	}
	if ino, ok := index[name]; ok {
		return ino, nil
	}
	return 0, fs.ErrNotExist
}

func (v *Volume) remember(dir Ino, entries []Entry) map[string]Ino {
	index := make(map[string]Ino, len(entries))
	for _, e := range entries {
		index[e.Name] = e.Ino
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.indexed += len(index); v.indexed > maxIndexed {
		clear(v.indexes)
		v.indexed = len(index)
	}
	v.indexes[dir] = index
	return index
}
