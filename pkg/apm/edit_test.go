package apm_test

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/s5progs/s5progs/pkg/altblk"
	"github.com/s5progs/s5progs/pkg/apm"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
)

// partitions returns the entries in use, without their counts.
func partitions(m *apm.Map) (used []apm.Entry) {
	for _, e := range m.Entries {
		if e.MapEntries = 0; !e.Is(apm.TypeFree) {
			used = append(used, e)
		}
	}
	return used
}

// requireTiling checks that entries cover each block once, with free ones merged.
func requireTiling(t *testing.T, m *apm.Map) {
	t.Helper()
	next, afterFree := apm.Block(1), false
	for _, e := range slices.SortedFunc(slices.Values(m.Entries), func(a, b apm.Entry) int { return cmp.Compare(a.Start, b.Start) }) {
		if e.Start != next || afterFree && e.Is(apm.TypeFree) || int(e.MapEntries) != len(m.Entries) {
			t.Fatalf("entry %q at %d counts %d of %d entries; expected block %d", e.Name, e.Start, e.MapEntries, len(m.Entries), next)
		}
		next, afterFree = e.Start+e.Blocks, e.Is(apm.TypeFree)
	}
	equal(t, "the end", next, m.Blocks)
}

// writeWithCuts writes m, and checks after every cut that a reader who stops at
// the first bad signature finds the partitions that did not change.
func writeWithCuts(t *testing.T, dev *disktest.Memory, m *apm.Map) {
	t.Helper()
	after := partitions(m)
	untouched := slices.DeleteFunc(partitions(must(apm.Read(dev))), func(e apm.Entry) bool { return !slices.Contains(after, e) })
	recorder := disktest.Record(dev)
	must(0, m.Write(recorder))
	for n, state := range recorder.PowerCuts(3) {
		cut := must(apm.Read(state))
		found := partitions(cut)
		if int(cut.Entries[0].MapEntries) != len(cut.Entries) || slices.ContainsFunc(found, func(e apm.Entry) bool { return e.Signature == 0 }) {
			t.Fatalf("a cut after write %d leaves a counted entry blank", n)
		}
		for _, e := range untouched {
			if !slices.Contains(found, e) {
				t.Fatalf("a cut after write %d loses %q", n, e.Name)
			}
		}
	}
	if written := must(apm.Read(dev)); !slices.Equal(written.Entries, m.Entries) || len(written.Leftovers) > 0 {
		t.Fatal("the map reads back differently, or has stale entries")
	}
}

func TestRandomEdits(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	done := map[string]int{}
	for run := range 12 {
		dev, m := newDisk()
		for step := range 30 {
			n, want := 1+random.IntN(len(m.Entries)), apm.Space{Blocks: apm.Block(random.IntN(200)), Spares: random.Int64N(3)}
			var err error
			kind := []string{"add", "add", "add at", "remove", "remove", "resize", "shuffle"}[random.IntN(7)]
			switch kind {
			case "add at":
				want.Start = apm.Block(random.IntN(2000))
				fallthrough
			case "add":
				_, err = m.Add(dev, entry(fmt.Sprint(run, step), apm.RoleUnix), want)
			case "remove":
				err = m.Remove(n)
			case "resize":
				if !m.Entry(n).Is(apm.TypeMap) {
					_, err = m.Resize(dev, n, want)
				}
			case "shuffle":
				random.Shuffle(len(m.Entries), func(i, j int) { m.Entries[i], m.Entries[j] = m.Entries[j], m.Entries[i] })
			}
			if err == nil {
				done[kind]++
			}
			requireTiling(t, m)
			writeWithCuts(t, dev, m)
		}
	}
	for kind, count := range done {
		if count < 15 || len(done) < 5 {
			t.Errorf("%s succeeded only %d times", kind, count)
		}
	}
}

func TestMapGrowsWhenThereIsRoom(t *testing.T) {
	dev, m := newDisk()
	must(m.Resize(dev, 1, apm.Space{Blocks: 2}))
	must(0, m.Write(dev))
	for i := range 61 {
		must(m.Add(dev, entry(fmt.Sprint(i), apm.RoleUnix), apm.Space{Blocks: 10}))
		requireTiling(t, m)
	}
	writeWithCuts(t, dev, m)
	if _, err := m.Add(dev, entry("one more", apm.RoleUnix), apm.Space{Blocks: 10}); !errors.Is(err, apm.ErrFull) {
		t.Errorf("got %v", err)
	}
	equal(t, "the last takes the free entry", must(m.Add(dev, entry("rest", apm.RoleUnix), apm.Space{})), 63)
}

func TestResizeCarriesRemaps(t *testing.T) {
	for _, want := range []apm.Space{{Blocks: 500, Spares: 4}, {Blocks: 102, Spares: 4}, {Blocks: 100, Spares: 300}, {Blocks: 50, Spares: 1}} {
		dev, m := newDisk()
		n := must(m.Add(dev, entry("Root", apm.RoleRoot), apm.Space{Blocks: 100, Spares: 4}))
		must(0, m.Write(dev))
		remap(disktest.BadSectors(dev, 165), m, n, 7)
		data := bytes.Repeat([]byte("precious"), 64)
		must(must(m.Open(dev, n)).WriteAt(data, 7*disk.Sector))

		recorder := disktest.Record(dev)
		must(m.Resize(recorder, n, want))
		must(0, m.Write(recorder))
		for write, state := range recorder.PowerCuts(1) {
			got := make([]byte, len(data))
			if must(must(must(apm.Read(state)).Open(state, n)).ReadAt(got, 7*disk.Sector)); !bytes.Equal(got, data) {
				t.Fatalf("%+v: a cut after write %d loses the remapped block", want, write)
			}
		}
		requireTiling(t, m)
		equal(t, "usable blocks", m.Entry(n).LogicalBlocks, want.Blocks)
		remaps := must(altblk.Load(m.Physical(dev, n), m.Layout(n))).Remaps()
		equal(t, "the bad spare is remapped if it is inside", remaps[len(remaps)-1].Block == 101, want.Blocks > 101)
		if _, err := m.Resize(dev, n, apm.Space{Blocks: want.Blocks}); err == nil {
			t.Errorf("%+v: dropped spares that are in use", want)
		}
	}
}

func TestDamagedMaps(t *testing.T) {
	dev, _ := newDisk(apm.RoleRoot, apm.RoleSwap, apm.RoleUsr)
	short := disk.Section(dev, 0, 3*disk.Sector+100)
	m := must(apm.Read(short))
	equal(t, "entries of a short image", len(m.Entries), 2)
	if _, err := m.Add(short, entry("x", apm.RoleUnix), apm.Space{Blocks: 1}); err == nil {
		t.Error("added where unknown partitions may be")
	}

	m = must(apm.Read(disktest.BadSectors(dev, 0, 3)))
	equal(t, "slices around a bad sector", m.Slices(0), []apm.Slice{-1, 0, -1, 2, -1})
	must(0, m.Remove(3))
	requireTiling(t, m)
}

func TestDriversStayProtected(t *testing.T) {
	dev := corpusDisk(t, "four-drivers")
	m := must(apm.Read(dev))
	must(0, m.Remove(3))
	equal(t, "drivers", m.Block0.Drivers[:4], []apm.Driver{{64, 23, 1}, {176, 21, 0x701}, {232, 34, 0xf8ff}, {}})
	requireTiling(t, m)

	dev, m = newDisk()
	m.Block0.DriverCount, m.Block0.Drivers[0] = 1, apm.Driver{Start: 64, Sectors: 32}
	n := must(m.Add(dev, entry("Root", apm.RoleRoot), apm.Space{}))
	equal(t, "after a driver that has no entry", m.Entry(n).Start, 96)
}
