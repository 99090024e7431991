package cbt_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/pkg/worm/cbt"
)

func section(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}

func Example() {
	var b cbt.Builder
	_ = b.Add("apple", []byte("red"))
	_ = b.Add("apricot", []byte("orange"))
	values, nodes, _ := b.Finish()

	tree := cbt.New(
		io.NewSectionReader(bytes.NewReader(values), 0, int64(len(values))),
		io.NewSectionReader(bytes.NewReader(nodes), 0, int64(len(nodes))))
	value, err := tree.Lookup("apricot")
	fmt.Println(string(value), err)
	// Output: orange <nil>
}

// build makes a tree in which each key is its own value.
func build(keys []string) (values, nodes []byte, err error) {
	var b cbt.Builder
	for _, key := range keys {
		if err := b.Add(key, []byte(key)); err != nil {
			return nil, nil, err
		}
	}
	return b.Finish()
}

// randomKeys favours the bytes at which signed order wraps.
func randomKeys(random *rand.Rand, count, longest int) []string {
	keys := make([]string, count)
	for i := range keys {
		key := make([]byte, random.IntN(longest+1))
		for j := range key {
			key[j] = "\x01ab\x7e\x7f\x80\x81\xff"[random.IntN(8)]
		}
		keys[i] = string(key)
	}
	slices.SortFunc(keys, cbt.Compare)
	return slices.Compact(keys)
}

func TestEveryKeyIsFoundAndNoOther(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 40 {
		longest := []int{4, 8, 60, cbt.MaxKey}[random.IntN(4)]
		keys := randomKeys(random, random.IntN(1500), longest)
		values, nodes, err := build(keys)
		if err != nil {
			t.Fatal(err)
		}
		tree := cbt.New(section(values), section(nodes))
		for _, key := range append(randomKeys(random, 50, longest), keys...) {
			_, present := slices.BinarySearchFunc(keys, key, cbt.Compare)
			value, err := tree.Lookup(key)
			if present && (err != nil || string(value) != key) || !present && !errors.Is(err, cbt.ErrNotFound) {
				t.Fatalf("Lookup(%q) = %q, %v; present: %v", key, value, err, present)
			}
		}
		var walked []string
		err = tree.Walk(func(key string, _ []byte) error { walked = append(walked, key); return nil })
		if err != nil || !slices.Equal(walked, keys) {
			t.Fatalf("Walk gave %d of %d keys: %v", len(walked), len(keys), err)
		}
	}
}

func TestOrderIsSignedWithPrefixesFirst(t *testing.T) {
	if keys := []string{"", "\x80", "\xff", "a", "a\x80", "a\x01", "b"}; !slices.IsSortedFunc(keys, cbt.Compare) {
		t.Errorf("%q are not in order", keys)
	}
	if _, _, err := build([]string{"a", "\x80"}); err == nil {
		t.Error("keys out of order were accepted")
	}
}

func TestLimits(t *testing.T) {
	long := func(n int) string { return strings.Repeat("x", n) }
	for _, c := range []struct {
		keys []string
		want error
	}{
		{[]string{long(248)}, nil},
		{[]string{long(249)}, cbt.ErrLimit},
		{[]string{long(127) + "a", long(127) + "b"}, nil},
		{[]string{long(128) + "a", long(128) + "b"}, cbt.ErrLimit},
	} {
		if _, _, err := build(c.keys); !errors.Is(err, c.want) {
			t.Errorf("keys of %d bytes: %v, want %v", len(c.keys[0]), err, c.want)
		}
	}
}

func TestWildChildrenAreErrors(t *testing.T) {
	keys := randomKeys(rand.New(rand.NewPCG(3, 4)), 300, 40)
	const firstChild, secondChild = 1018, 1014
	for name, c := range map[string]struct {
		at     int
		child  uint32
		lookup error
	}{
		"loop":         {firstChild, 0, cbt.ErrCorrupt},
		"out of range": {firstChild, 1 << 31, cbt.ErrCorrupt},
		"shared":       {secondChild, 1, nil},
		"misplaced":    {firstChild, 2, cbt.ErrNotFound},
	} {
		values, nodes, _ := build(keys)
		binary.LittleEndian.PutUint32(nodes[c.at:], c.child)
		tree := cbt.New(section(values), section(nodes))
		if _, err := tree.Lookup(keys[0]); !errors.Is(err, c.lookup) {
			t.Errorf("%s: Lookup: %v, want %v", name, err, c.lookup)
		}
		if err := tree.Walk(func(string, []byte) error { return nil }); !errors.Is(err, cbt.ErrCorrupt) {
			t.Errorf("%s: Walk: %v", name, err)
		}
	}
}

// FuzzTree requires that a tree which Walk accepts finds all its keys.
func FuzzTree(f *testing.F) {
	values, nodes, _ := build(randomKeys(rand.New(rand.NewPCG(5, 6)), 40, 60))
	f.Add(values, nodes)
	f.Fuzz(func(t *testing.T, values, nodes []byte) {
		tree := cbt.New(section(values), section(nodes))
		var lost error
		err := tree.Walk(func(key string, _ []byte) error {
			_, err := tree.Lookup(key)
			lost = errors.Join(lost, err)
			return nil
		})
		if err == nil && lost != nil {
			t.Fatal(lost)
		}
	})
}
