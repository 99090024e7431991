// Package cbt builds and reads the compressed B-trees of Research Unix, with
// which a worm volume is indexed.
//
// A tree is two files. The .F file holds the values end to end. The .T file
// holds 1024-byte nodes, the root first, in which each key is stored as what
// it adds to the one before.
package cbt

import (
	"cmp"
	"errors"
)

// Limits of the original library, which a Builder enforces.
const (
	// MaxKey is the length of the longest key.
	MaxKey = 248
	// MaxShared is how many leading bytes neighbouring keys may share. The
	// original reads the count as a signed byte, and loses keys beyond it.
	MaxShared = 127
)

// Errors that callers may test with errors.Is.
var (
	ErrNotFound = errors.New("no such key")
	ErrCorrupt  = errors.New("corrupt tree")
	ErrLimit    = errors.New("beyond the limits of a cbt tree")
)

const (
	nodeSize = 1024
	maxLevel = 5

	countAt = 4
	typeAt  = 6
	levelAt = 7
	keysAt  = 8
	freeAt  = 1022 // Slots grow downwards from here.

	indexOnly = 2 // A type bit: the tree has keys alone.

	keyHeader    = 2
	leafSlot     = 8
	interiorSlot = 4
)

// Compare orders keys as a tree does: by signed bytes, so that 0x80 to 0xFF
// come first, and a prefix before what extends it.
func Compare(a, b string) int {
	if n := sharedPrefix(a, b); n < len(a) && n < len(b) {
		return cmp.Compare(int8(a[n]), int8(b[n]))
	}
	return cmp.Compare(len(a), len(b))
}

func sharedPrefix(a, b string) int {
	n := 0
	for n < len(a) && n < len(b) && a[n] == b[n] {
		n++
	}
	return n
}
