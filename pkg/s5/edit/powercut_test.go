package edit_test

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/fsck"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

// shuffle makes changes of every kind, none of them in place.
func shuffle(e byPath, random *rand.Rand, steps int) {
	name := func() string {
		name := "."
		for range 1 + random.IntN(3) {
			name = path.Join(name, string(rune('a'+random.IntN(3))))
		}
		return name
	}
	for range steps {
		switch random.IntN(8) {
		case 0, 1:
			_ = e.mkdir(name())
		case 2, 3:
			_ = e.put(name(), randomBytes(random.Uint64(), 1+random.IntN(14000)))
		case 4:
			_ = e.remove(name())
		case 5, 6:
			_ = e.rename(name(), name())
		case 7:
			_ = e.link(name(), name())
		}
	}
}

// survive cuts the power at every point of a change, and requires that an
// unattended repair suffices, that each file is whole, old or new, and that a
// file which the change keeps is not lost. It calls more with each result.
func survive(t *testing.T, dev *disktest.Memory, seed uint64, change func(byPath), more func(files map[string]string) error) {
	t.Helper()
	before, recorder := contentsOf(t, openVolume(t, dev)), disktest.Record(dev)
	e := byPath{openEditor(t, recorder)}
	change(e)
	finish(t, e.Editor)
	requireClean(t, dev)
	after := contentsOf(t, openVolume(t, dev))
	old, fresh := slices.Collect(maps.Values(before)), slices.Collect(maps.Values(after))
	for n, cut := range recorder.PowerCuts(seed) {
		if report := check(t, cut, fsck.Preen); report.Remaining > 0 {
			t.Fatalf("cut %d of %d: stopped at %+v, of %+v", n, recorder.Writes(), report.StoppedAt, report.Problems)
		}
		requireClean(t, cut)
		files := contentsOf(t, openVolume(t, cut))
		left := slices.Collect(maps.Values(files))
		for name, digest := range files {
			if !slices.Contains(old, digest) && !slices.Contains(fresh, digest) {
				t.Fatalf("cut %d: %s is neither old nor new", n, name)
			}
		}
		for name, digest := range before {
			if slices.Contains(fresh, digest) && !slices.Contains(left, digest) {
				t.Fatalf("cut %d: %s is lost", n, name)
			}
		}
		if err := more(files); err != nil {
			t.Fatalf("cut %d: %v", n, err)
		}
	}
}

func TestPowerCutInRandomChanges(t *testing.T) {
	for i, dialect := range []s5.Dialect{s5.SVR4, s5.Xenix, s5.Coherent, s5.V7, s5.BSD2, s5.Xenix3} {
		t.Run(string(dialect), func(t *testing.T) {
			dev := newVolume(t, dialect, mkfs.Options{Size: 600 << 10, Inodes: 96})
			random := rand.New(rand.NewPCG(uint64(i), 3))
			for round := range 6 {
				survive(t, dev, uint64(round), func(e byPath) { shuffle(e, random, 40) }, func(map[string]string) error { return nil })
			}
		})
	}
}

// oneOf requires that some name has some contents.
func oneOf(files map[string]string, names []string, digests ...string) error {
	if slices.ContainsFunc(names, func(name string) bool { return slices.Contains(digests, files[name]) }) {
		return nil
	}
	return fmt.Errorf("%v are not as they were or will be: %v", names, files)
}

func TestPowerCutKeepsNames(t *testing.T) {
	dev := newVolume(t, s5.SVR4, mkfs.Options{Size: 1 << 20, Inodes: 400, Gap: 3, Cylinder: 36})
	e := byPath{openEditor(t, dev)}
	for i, name := range []string{"from/", "to/", "from/dir/", "from/dir/inner", "from/file", "to/victim", "from/usurper", "replaced"} {
		if dir, isDir := strings.CutSuffix(name, "/"); isDir {
			must(t, e.mkdir(dir))
		} else {
			must(t, e.put(name, randomBytes(uint64(i), 15000)))
		}
	}
	finish(t, e.Editor)
	was, replacement := contentsOf(t, openVolume(t, dev)), randomBytes(99, 30000)
	for seed := range uint64(3) {
		survive(t, dev.Clone(), seed, func(e byPath) {
			for i := range 70 { // The directory gains a block.
				must(t, e.link("from/file", fmt.Sprint("to/", i)))
			}
			must(t, e.put("replaced", replacement))
			must(t, e.rename("from/file", "to/file"))
			must(t, e.rename("from/dir", "to/dir"))
			must(t, e.rename("from/usurper", "to/victim"))
		}, func(files map[string]string) error {
			return cmp.Or(
				oneOf(files, []string{"replaced"}, was["replaced"], digestOf(replacement)),
				oneOf(files, []string{"from/file", "to/file"}, was["from/file"]),
				oneOf(files, []string{"from/dir/inner", "to/dir/inner"}, was["from/dir/inner"]),
				oneOf(files, []string{"from/usurper", "to/victim"}, was["from/usurper"]),
				oneOf(files, []string{"to/victim"}, was["to/victim"], was["from/usurper"]),
			)
		})
	}
}

func TestPowerCutOnAFullVolume(t *testing.T) {
	dev := newVolume(t, s5.SVR4, mkfs.Options{Size: 100 << 10, Inodes: 32})
	e := byPath{openEditor(t, dev)}
	must(t, errors.Join(e.mkdir("d"), e.put("d/a", randomBytes(1, 3000)), e.put("b", randomBytes(2, 3000))))
	fillUp(t, e, "filler")
	finish(t, e.Editor)
	anything := func(map[string]string) error { return nil }
	survive(t, dev, 1, func(e byPath) { must(t, errors.Join(e.remove("d/a"), e.remove("d"))) }, anything)
	survive(t, dev, 2, func(e byPath) { must(t, errors.Join(e.mkdir("e"), e.put("e/c", randomBytes(3, 3000)))) }, anything)
	survive(t, dev, 3, func(e byPath) { must(t, e.rename("b", "e/c")) }, anything)
}
