package cbt

import (
	"encoding/binary"
	"fmt"
	"io"
	"slices"
)

// A Tree reads a .F and a .T file. It is safe for concurrent use.
type Tree struct {
	values, nodes *io.SectionReader
}

// New returns the tree in the given .F and .T files. It reads nothing yet.
func New(values, nodes *io.SectionReader) *Tree { return &Tree{values, nodes} }

type node struct {
	data   [nodeSize]byte
	number uint32
	level  int
	keys   []string
}

func corrupt(number uint32, format string, args ...any) error {
	return fmt.Errorf("%w: node %d %s", ErrCorrupt, number, fmt.Sprintf(format, args...))
}

func (t *Tree) node(number uint32) (*node, error) {
	if int64(number) >= t.nodes.Size()/nodeSize {
		return nil, corrupt(number, "is out of range: there are %d", t.nodes.Size()/nodeSize)
	}
	n := &node{number: number}
	if got, err := t.nodes.ReadAt(n.data[:], int64(number)*nodeSize); got < nodeSize {
		return nil, fmt.Errorf("reading node %d: %w", number, err)
	}
	if n.level = int(n.data[levelAt]); n.level > maxLevel {
		return nil, corrupt(number, "has level %d; the highest is %d", n.level, maxLevel)
	}
	return n, n.decodeKeys()
}

func (n *node) decodeKeys() error {
	count := int(binary.LittleEndian.Uint16(n.data[countAt:]))
	end := freeAt
	if n.level > 0 {
		end -= (count + 1) * interiorSlot
	} else if n.data[typeAt]&indexOnly == 0 {
		end -= count * leafSlot
	}
	if count == 0 && n.data[freeAt] == 0 && n.data[freeAt+1] == 0 {
		return corrupt(n.number, "is blank")
	}
	last := ""
	for at := keysAt; len(n.keys) < count; at += int(n.data[at]) {
		length, shared := int(n.data[at]), int(n.data[at+1])
		if length < keyHeader || at+length > end || shared > len(last) {
			return corrupt(n.number, "has a malformed key at byte %d", at)
		}
		key := last[:shared] + string(n.data[at+keyHeader:at+length])
		if len(n.keys) > 0 && (Compare(last, key) >= 0 || sharedPrefix(last, key) != shared) {
			return corrupt(n.number, "has a key out of order at byte %d", at)
		}
		n.keys, last = append(n.keys, key), key
	}
	return nil
}

// child cannot loop, as levels must descend.
func (t *Tree) child(parent *node, slot int) (*node, error) {
	n, err := t.node(binary.LittleEndian.Uint32(parent.data[freeAt-interiorSlot*(slot+1):]))
	if err == nil && n.level != parent.level-1 {
		return nil, corrupt(parent.number, "of level %d leads to node %d of level %d, so the tree loops or skips", parent.level, n.number, n.level)
	}
	return n, err
}

func (t *Tree) value(leaf *node, slot int) ([]byte, error) {
	if leaf.data[typeAt]&indexOnly != 0 {
		return nil, nil
	}
	fields := leaf.data[freeAt-leafSlot*(slot+1):]
	offset, value := int64(binary.LittleEndian.Uint32(fields)), make([]byte, binary.LittleEndian.Uint16(fields[4:]))
	if offset+int64(len(value)) > t.values.Size() {
		return nil, corrupt(leaf.number, "has a value out of range, at byte %d of %d", offset, t.values.Size())
	}
	if got, err := t.values.ReadAt(value, offset); got < len(value) {
		return nil, fmt.Errorf("reading a value of node %d: %w", leaf.number, err)
	}
	return value, nil
}

// Lookup returns the value of key, or ErrNotFound. It reads one node of each
// level, and the value.
func (t *Tree) Lookup(key string) ([]byte, error) {
	n, err := t.node(0)
	for err == nil {
		slot, found := slices.BinarySearchFunc(n.keys, key, Compare)
		switch {
		case n.level > 0:
			n, err = t.child(n, slot)
		case found:
			return t.value(n, slot)
		default:
			err = ErrNotFound
		}
	}
	return nil, err
}

// Walk calls visit for each key in order, until it returns an error. It fails
// with ErrCorrupt if Lookup could not find a key where it lies.
func (t *Tree) Walk(visit func(key string, value []byte) error) error {
	root, err := t.node(0)
	if err != nil {
		return err
	}
	w := walker{t, visit, map[uint32]bool{}}
	return w.walk(root, nil, nil)
}

type walker struct {
	*Tree
	visit func(key string, value []byte) error
	seen  map[uint32]bool
}

// walk visits the keys under n, which must be above low and at most high. A
// nil bound is no bound.
func (w walker) walk(n *node, low, high *string) error {
	if w.seen[n.number] {
		return corrupt(n.number, "has two parents")
	}
	w.seen[n.number] = true
	if count := len(n.keys); count > 0 &&
		(low != nil && Compare(n.keys[0], *low) <= 0 || high != nil && Compare(n.keys[count-1], *high) > 0) {
		return corrupt(n.number, "has keys that its parent sends elsewhere")
	}
	if n.level == 0 {
		return w.visitLeaf(n)
	}
	for slot := range len(n.keys) + 1 {
		bound := high
		if slot < len(n.keys) {
			bound = &n.keys[slot]
		}
		child, err := w.child(n, slot)
		if err == nil {
			err = w.walk(child, low, bound)
		}
		if err != nil {
			return err
		}
		low = bound
	}
	return nil
}

func (w walker) visitLeaf(leaf *node) error {
	for slot, key := range leaf.keys {
		value, err := w.value(leaf, slot)
		if err == nil {
			err = w.visit(key, value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
