package cbt

import (
	"encoding/binary"
	"fmt"
	"math"
)

// A Builder makes a tree from keys in ascending order, with the same bytes as
// the original's bulk builder. The zero value is ready to use. After an error
// or Finish it must not be used again.
type Builder struct {
	values []byte
	nodes  []byte      // The closed nodes, after room for the root.
	open   []*openNode // One for each level.
	err    error
}

type openNode struct {
	data           [nodeSize]byte
	keys           int
	keysEnd, slots int // The free space lies between these offsets.
	last           string
}

func newNode(level int) *openNode {
	n := &openNode{keysEnd: keysAt, slots: freeAt}
	n.data[levelAt] = byte(level)
	return n
}

// fits reports whether there is room for key and one more slot.
func (n *openNode) fits(key string, slot int) bool {
	return keyHeader+len(key)-sharedPrefix(n.last, key)+slot < n.slots-n.keysEnd
}

func (n *openNode) takeSlot(size int) []byte {
	n.slots -= size
	return n.data[n.slots:][:size]
}

func (n *openNode) addChild(child uint32) {
	binary.LittleEndian.PutUint32(n.takeSlot(interiorSlot), child)
}

func (n *openNode) bytes() []byte {
	binary.LittleEndian.PutUint16(n.data[countAt:], uint16(n.keys))
	binary.LittleEndian.PutUint16(n.data[freeAt:], uint16(n.slots-n.keysEnd))
	return n.data[:]
}

func (b *Builder) leaf() *openNode {
	if b.open == nil {
		b.open, b.nodes = []*openNode{newNode(0)}, make([]byte, nodeSize)
	}
	return b.open[0]
}

// Add adds a key, which must come after the last in the order of Compare. What
// the original could not look up is refused with an error that wraps ErrLimit.
func (b *Builder) Add(key string, value []byte) error {
	switch leaf := b.leaf(); {
	case leaf.keys > 0 && Compare(leaf.last, key) >= 0:
		return fmt.Errorf("key %q does not come after %q", key, leaf.last)
	case len(key) > MaxKey:
		return fmt.Errorf("%w: %q has %d bytes, and a key may have %d", ErrLimit, key, len(key), MaxKey)
	case len(value) > math.MaxUint16 || len(b.values) > math.MaxInt32-len(value):
		return fmt.Errorf("%w: a value must be under 64 KiB, and all of them under 2 GiB", ErrLimit)
	case !leaf.fits(key, leafSlot):
		b.push(1, separator(leaf.last, key), b.close(0))
	}
	b.addKey(b.leaf(), key)
	if slot := b.leaf().takeSlot(leafSlot); len(value) > 0 {
		binary.LittleEndian.PutUint32(slot, uint32(len(b.values)))
		binary.LittleEndian.PutUint16(slot[4:], uint16(len(value)))
	}
	b.values = append(b.values, value...)
	return b.err
}

func (b *Builder) addKey(n *openNode, key string) {
	shared := sharedPrefix(n.last, key)
	if shared > MaxShared {
		b.err = fmt.Errorf("%w: %q starts with the same %d bytes as the key before it, and keys may share %d", ErrLimit, key, shared, MaxShared)
	}
	n.data[n.keysEnd], n.data[n.keysEnd+1] = byte(keyHeader+len(key)-shared), byte(shared)
	n.keysEnd += keyHeader + copy(n.data[n.keysEnd+keyHeader:], key[shared:])
	n.keys, n.last = n.keys+1, key
}

// close stores the open node of a level, and returns its number.
func (b *Builder) close(level int) uint32 {
	number := len(b.nodes) / nodeSize
	if number >= math.MaxInt32/nodeSize {
		b.err = fmt.Errorf("%w: the nodes would take 2 GiB", ErrLimit)
	}
	b.nodes = append(b.nodes, b.open[level].bytes()...)
	b.open[level] = newNode(level)
	return uint32(number)
}

// push gives a level a child, all of whose keys are at most key.
func (b *Builder) push(level int, key string, child uint32) {
	if level > maxLevel {
		b.err = fmt.Errorf("%w: so many long keys need more than %d levels", ErrLimit, maxLevel+1)
		return
	}
	if level == len(b.open) {
		b.open = append(b.open, newNode(level))
	}
	n := b.open[level]
	n.addChild(child)
	if n.fits(key, interiorSlot) {
		b.addKey(n, key)
	} else {
		b.push(level+1, key, b.close(level))
	}
}

// separator returns a short key that is at least last and less than next.
func separator(last, next string) string {
	at := sharedPrefix(last, next)
	if len(last) <= at+1 {
		return last
	}
	if int(int8(last[at]))+1 >= int(int8(next[at])) {
		at++
	}
	if last[at] == math.MaxInt8 {
		return last
	}
	return string(append([]byte(last[:at]), last[at]+1))
}

// Finish returns the contents of the .F and .T files.
func (b *Builder) Finish() (values, nodes []byte, err error) {
	b.leaf()
	top := len(b.open) - 1
	for level := range top {
		b.open[level+1].addChild(b.close(level))
	}
	if b.err != nil {
		return nil, nil, b.err
	}
	copy(b.nodes, b.open[top].bytes())
	return b.values, b.nodes, nil
}
