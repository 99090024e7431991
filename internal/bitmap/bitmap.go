// Package bitmap is a dense set of block or inode numbers.
package bitmap

import "math/bits"

// A Set holds numbers below the limit given to New.
type Set[N ~uint16 | ~uint32] []uint64

// New returns an empty set for numbers below limit.
func New[N ~uint16 | ~uint32](limit int) Set[N] { return make(Set[N], (limit+63)/64) }

// Has reports whether n is in the set. Any n may be asked about.
func (s Set[N]) Has(n N) bool { return int(n/64) < len(s) && s[n/64]&(1<<(n%64)) != 0 }

// Add adds n, and reports whether it was absent.
func (s Set[N]) Add(n N) bool {
	word, bit := &s[n/64], uint64(1)<<(n%64)
	absent := *word&bit == 0
	*word |= bit
	return absent
}

// Remove removes n.
func (s Set[N]) Remove(n N) { s[n/64] &^= 1 << (n % 64) }

// Count returns the number of members.
func (s Set[N]) Count() (count int) {
	for _, word := range s {
		count += bits.OnesCount64(word)
	}
	return count
}
