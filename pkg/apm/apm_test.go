package apm_test

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/s5progs/s5progs/internal/dev/testenv"
	"github.com/s5progs/s5progs/pkg/altblk"
	"github.com/s5progs/s5progs/pkg/apm"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func entry(name string, role apm.Role) apm.Entry {
	e := apm.NewEntry(name, "")
	must(0, e.SetRole(role, time.Unix(1, 0)))
	return e
}

// newDisk has a partition of 100 blocks for each role.
func newDisk(roles ...apm.Role) (*disktest.Memory, *apm.Map) {
	dev := disktest.New(2000 * disk.Sector)
	m := must(apm.New(dev.Size(), disk.Sector))
	for i, role := range roles {
		must(m.Add(dev, entry(fmt.Sprint(role, i), role), apm.Space{Blocks: 100}))
	}
	must(0, m.Write(dev))
	return dev, m
}

func remap(dev disk.Device, m *apm.Map, n int, block altblk.Block) {
	alt := must(altblk.Load(m.Physical(dev, n), m.Layout(n)))
	must(alt.Add([]altblk.Fault{{Block: block}}, func(abm altblk.ABM) error {
		m.Entry(n).BZB.ABM = abm
		return m.WriteEntry(dev, n)
	}))
}

func corpusDisk(t *testing.T, name string) *disktest.Memory {
	return disktest.FromBytes(testenv.Corpus(t, "apm/"+name+".img.gz"))
}

func Example() {
	dev := disktest.New(10 << 20)
	m, _ := apm.New(dev.Size(), 512)
	root := apm.NewEntry("Root", apm.TypeUnix)
	_ = root.SetRole(apm.RoleRoot, time.Unix(700000000, 0))
	_, _ = m.Add(dev, root, apm.Space{Blocks: 16384, Spares: 100})
	_ = m.Write(dev)
	for i, slice := range m.Slices(0) {
		e := m.Entries[i]
		fmt.Println(e.Name, e.Start, e.Blocks, slice)
	}
	// Output:
	// Apple 1 63 -1
	// Root 64 16485 0
	// Extra 16549 3931 -1
}

func TestWorkedExample(t *testing.T) {
	dev, m := newDisk()
	n := must(m.Add(dev, entry("Root", apm.RoleRoot), apm.Space{Start: 96, Blocks: 1000, Spares: 198}))
	must(0, m.Write(dev))
	remap(dev, m, n, 77)
	must(must(must(apm.Read(dev)).Open(dev, n)).WriteAt([]byte("here"), 77*512))

	image := dev.Bytes()
	dpme := image[n*512:]
	equal(t, "pblock_start, pblocks", fmt.Sprintf("%x", dpme[8:16]), "00000060000004b0")
	equal(t, "lblock_start, lblocks", fmt.Sprintf("%x", dpme[80:88]), "00000000000003e8")
	equal(t, "abm", fmt.Sprintf("%x", dpme[160:172]), "000003200000000c000003e8")
	equal(t, "slots", fmt.Sprintf("%x", image[1096*512:][:12]), "fffffffdfffffffd0000004d")
	equal(t, "free slots", image[1096*512:][12:800], bytes.Repeat([]byte{0xff}, 788))
	equal(t, "the spare", string(image[1098*512:][:4]), "here")
}

func TestCorpusAgreesWithPdisk(t *testing.T) {
	row := regexp.MustCompile(`(?m)^ *(\d+): +(\S+) (.*?) +(\d+) @ (\d+)`)
	for _, name := range []string{"parted-512", "pdisk-2048", "pdisk-aux", "pdisk-slices"} {
		listing, _, _ := bytes.Cut(testenv.Corpus(t, "apm/"+name+".pdisk.txt"), []byte("Device block size"))
		var got, want [][]string
		for _, match := range row.FindAllStringSubmatch(string(listing), -1) {
			want = append(want, match[1:])
		}
		for i, e := range must(apm.Read(corpusDisk(t, name))).Entries {
			got = append(got, []string{strconv.Itoa(i + 1), e.Type.String(), e.Name.String(), fmt.Sprint(e.Blocks), fmt.Sprint(e.Start)})
		}
		equal(t, name, got, want)
	}
}

func TestCorpusSizesAndSlices(t *testing.T) {
	for name, want := range map[string]string{
		"real-mac68k":  "512 4124736 [-1 -1 30 0 1 2 -1 -1 -1]",
		"real-powerpc": "512 234441648 [-1 -1 -1 -1 -1 -1 -1 -1 -1 30 -1 -1 -1 -1 -1 -1 -1 -1 -1 -1 -1 -1]",
		"four-drivers": "512 409664 [-1 -1 -1 -1 -1 -1 -1 -1 30]",
		"hybrid-cd":    "512 2364 [-1 30]",
		"pdisk-aux":    "512 16384 [-1 0 1 2 -1 -1 30 -1]",
		"pdisk-slices": "512 16384 [-1 0 1 3 6 25 -1]",
		"pdisk-2048":   "2048 4096 [-1 -1 -1 -1]",
		"parted-512":   "512 16384 [-1 -1 -1 -1 -1]",
	} {
		dev := corpusDisk(t, name)
		m := must(apm.Read(dev))
		equal(t, name, fmt.Sprint(m.Stride, m.Blocks, m.Slices(0)), want)

		blank := disktest.New(dev.Size())
		must(0, m.Write(blank))
		area := m.Extent(1).End()
		if !bytes.Equal(blank.Bytes()[:area], dev.Bytes()[:area]) {
			t.Errorf("%s: a copy of the map differs", name)
		}
	}
}

func TestNoMapOnOtherDisks(t *testing.T) {
	dev := disktest.New(8192)
	must(dev.WriteAt([]byte("PM\x00\x01\x00\x00\x00\x32"), 512)) // As a superblock may start.
	if _, err := apm.Read(dev); !errors.Is(err, apm.ErrNoMap) {
		t.Errorf("got %v", err)
	}
}

func TestSlices(t *testing.T) {
	for name, c := range map[string]struct {
		change  func(first, second *apm.Entry)
		cluster uint8
		want    []apm.Slice
	}{
		"the first wins":          {func(_, _ *apm.Entry) {}, 0, []apm.Slice{0, -1}},
		"a role beats a later 0":  {func(_, b *apm.Entry) { b.BZB.Flags |= 1 }, 0, []apm.Slice{0, -1}},
		"a field overrides roles": {func(a, _ *apm.Entry) { a.BZB.Flags |= 6 }, 0, []apm.Slice{5, 0}},
		"the boot cluster":        {func(_, b *apm.Entry) { b.BZB.Cluster = 1 }, 1, []apm.Slice{-1, 0}},
		"cluster 0 is second":     {func(a, _ *apm.Entry) { a.BZB.Cluster = 2 }, 1, []apm.Slice{-1, 0}},
		"swap in any cluster":     {func(a, _ *apm.Entry) { a.BZB.Cluster, a.BZB.Type = 2, apm.FSSwap }, 0, []apm.Slice{1, 0}},
		"not allocated":           {func(a, _ *apm.Entry) { a.Flags &^= apm.Allocated }, 0, []apm.Slice{-1, 0}},
		"case matters":            {func(a, _ *apm.Entry) { a.Type = apm.NewText("Apple_Unix_SVR2") }, 0, []apm.Slice{-1, 0}},
	} {
		_, m := newDisk(apm.RoleRootUsr, apm.RoleRoot)
		c.change(m.Entry(2), m.Entry(3))
		equal(t, name, m.Slices(c.cluster)[1:3], c.want)
	}
}

func TestCheck(t *testing.T) {
	poke := func(dev disk.Device, slot int64, value ...byte) { must(dev.WriteAt(value, 364*512+4*slot)) }
	for want, change := range map[string]func(m *apm.Map, root *apm.Entry, dev disk.Device){
		"[]":                  func(*apm.Map, *apm.Entry, disk.Device) {},
		"[flags no-root]":     func(_ *apm.Map, e *apm.Entry, _ disk.Device) { e.Flags &^= apm.Valid },
		"[read-only]":         func(_ *apm.Map, e *apm.Entry, _ disk.Device) { e.Flags &^= apm.Writable },
		"[type-case no-root]": func(_ *apm.Map, e *apm.Entry, _ disk.Device) { e.Type[0] = 'a' },
		"[lblock-start]": func(m *apm.Map, _ *apm.Entry, _ disk.Device) {
			m.Entry(2).LogicalStart, m.Entry(2).LogicalBlocks = 1, 9
		},
		"[lblocks-zero]":          func(m *apm.Map, _ *apm.Entry, _ disk.Device) { m.Entry(2).LogicalBlocks = 0 },
		"[lblocks-too-large]":     func(m *apm.Map, _ *apm.Entry, _ disk.Device) { m.Entry(2).LogicalBlocks++ },
		"[slice-conflict]":        func(m *apm.Map, _ *apm.Entry, _ disk.Device) { m.Entry(3).BZB.Flags |= apm.Root },
		"[overlap]":               func(m *apm.Map, _ *apm.Entry, _ disk.Device) { m.Entry(2).Blocks++ },
		"[past-end]":              func(m *apm.Map, _ *apm.Entry, _ disk.Device) { m.Entry(5).Blocks++ },
		"[swap-not-crit]":         func(m *apm.Map, _ *apm.Entry, _ disk.Device) { m.Entry(2).BZB.Flags = 0 },
		"[other-cluster no-root]": func(_ *apm.Map, e *apm.Entry, _ disk.Device) { e.BZB.Cluster = 1 },
		"[no-bzb no-root]":        func(_ *apm.Map, e *apm.Entry, _ disk.Device) { e.BZB.Magic = 0 },
		"[abm-ignored]":           func(_ *apm.Map, e *apm.Entry, _ disk.Device) { e.BZB.ABM.Start-- },
		"[abm-size]":              func(_ *apm.Map, e *apm.Entry, _ disk.Device) { e.BZB.ABM.Size += 4 },
		"[abm-ents]":              func(_ *apm.Map, e *apm.Entry, _ disk.Device) { e.BZB.ABM.Ents = 3 },
		"[abm-overwrites-itself]": func(_ *apm.Map, _ *apm.Entry, dev disk.Device) { poke(dev, 0, 255, 255, 255, 255) },
		"[abm-duplicate]": func(_ *apm.Map, e *apm.Entry, dev disk.Device) {
			poke(dev, 1, 0, 0, 0, 7, 0, 0, 0, 7)
			e.BZB.ABM.Ents = 12
		},
		"[no-block0]":          func(m *apm.Map, _ *apm.Entry, _ disk.Device) { m.Block0 = apm.Block0{} },
		"[map-entries-differ]": func(_ *apm.Map, e *apm.Entry, _ disk.Device) { e.MapEntries++ },
		"[bad-signature]":      func(m *apm.Map, _ *apm.Entry, _ disk.Device) { m.Entry(3).Signature = 0 },
	} {
		dev, m := newDisk(apm.RoleSwap, apm.RoleUsr)
		root := m.Entry(must(m.Add(dev, entry("Root", apm.RoleRoot), apm.Space{Blocks: 100, Spares: 9})))
		change(m, root, dev)
		var codes []apm.Code
		for _, p := range m.Check(dev, 0) {
			codes = append(codes, p.Code)
		}
		equal(t, "codes", fmt.Sprint(codes), want)
	}
}

func FuzzRead(f *testing.F) {
	dev, _ := newDisk(apm.RoleRoot, apm.RoleSwap)
	f.Add(dev.Bytes()[:6*512], uint8(2))
	f.Fuzz(func(t *testing.T, image []byte, pick uint8) {
		dev := disktest.FromBytes(image)
		m, err := apm.Read(dev)
		if err != nil {
			return
		}
		m.Check(dev, 0)
		if err := m.Write(dev); err != nil || !bytes.Equal(dev.Bytes(), image) {
			t.Fatalf("writing back changed the image, or failed: %v", err)
		}
		n := 1 + int(pick)%len(m.Entries)
		_, _ = m.Open(dev, n)
		for _, edit := range []func(*apm.Map) (int, error){
			func(m *apm.Map) (int, error) { return 0, m.Remove(n) },
			func(m *apm.Map) (int, error) { return m.Resize(dev, n, apm.Space{Blocks: 5}) },
			func(m *apm.Map) (int, error) { return m.Add(dev, entry("new", apm.RoleUsr), apm.Space{Spares: 1}) },
		} {
			draft := *m
			draft.Entries = slices.Clone(m.Entries)
			if _, err := edit(&draft); err == nil {
				_ = draft.Write(dev.Clone())
			}
		}
	})
}
