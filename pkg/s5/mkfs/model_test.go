package mkfs_test

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/fsck"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.nofailfile", "true")
	os.Exit(m.Run())
}

// A tester is a *testing.T or a *rapid.T.
type tester interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t tester, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(data)
	return data
}

func regular(data []byte) mkfs.File {
	return mkfs.File{Mode: s5.TypeRegular | 0o644, Content: bytes.NewReader(data), Size: int64(len(data))}
}

// sound opens a volume in which fsck finds nothing wrong.
func sound(t tester, dev disk.Device, hints s5.Hints) *s5.Volume {
	t.Helper()
	v, err := s5.Open(dev, hints)
	must(t, err)
	if problems := problemsOf(t, v); len(problems) > 0 {
		t.Fatalf("%v: %+v", v.Format(), problems)
	}
	return v
}

func describe(t tester, v *s5.Volume, name string) *s5.Info {
	t.Helper()
	info, err := v.Lstat(name)
	must(t, err)
	return info.(*s5.Info)
}

func drawOptions(t *rapid.T) mkfs.Options {
	dialect := rapid.SampledFrom(s5.Dialects()).Draw(t, "dialect")
	format, err := s5.NewFormat(dialect, 0, rapid.SampledFrom(dialect.BlockSizes()).Draw(t, "block size"))
	must(t, err)
	opts := mkfs.Options{Format: format, Time: time.Unix(rapid.Int64Range(0, 1<<31).Draw(t, "now"), 0)}
	if rapid.Bool().Draw(t, "interleaved") {
		opts.Cylinder = rapid.IntRange(1, mkfs.MaxCylinder).Draw(t, "cylinder")
		opts.Gap = rapid.IntRange(1, opts.Cylinder).Draw(t, "gap")
		if format.Traits().StrictInterleave {
			opts.Gap = 1 + opts.Gap%15
			opts.Cylinder = opts.Gap * (1 + opts.Cylinder%17)
		}
	}
	return opts
}

func drawContents(t *rapid.T) mkfs.File {
	data := noise(rapid.OneOf(rapid.IntRange(0, 6000), rapid.IntRange(0, 700_000), rapid.SampledFrom([]int{512, 5120, 10240, 70656})).Draw(t, "size"))
	f := regular(data)
	cuts := rapid.SliceOfN(rapid.IntRange(0, len(data)), 0, 6).Draw(t, "holes")
	for slices.Sort(cuts); len(cuts) >= 2; cuts = cuts[2:] {
		clear(data[cuts[0]:cuts[1]])
		f.Holes = append(f.Holes, disk.Extent{Offset: int64(cuts[0]), Length: int64(cuts[1] - cuts[0])})
	}
	return f
}

func drawFile(t *rapid.T, format s5.Format) (f mkfs.File) {
	kind := rapid.SampledFrom([]s5.Mode{s5.TypeRegular, s5.TypeDir, s5.TypeSymlink, s5.TypeChar, s5.TypeBlock, s5.TypeFIFO, s5.TypeSocket}).
		Filter(format.Supports).Draw(t, "type")
	switch {
	case kind == s5.TypeRegular:
		f = drawContents(t)
	case kind == s5.TypeSymlink:
		f.Target = rapid.StringMatching(`[a-z/.]{1,700}`).Draw(t, "target")
	case kind.IsDevice() && format.Traits().ExtendedDevices:
		f.Major, f.Minor = rapid.Uint32Max(1<<14-1).Draw(t, "major"), rapid.Uint32Max(1<<18-1).Draw(t, "minor")
	case kind.IsDevice():
		f.Major, f.Minor = rapid.Uint32Max(255).Draw(t, "major"), rapid.Uint32Max(255).Draw(t, "minor")
	}
	f.Mode = kind | s5.Mode(rapid.Uint16Max(0o7777).Draw(t, "perm"))
	f.UID, f.GID = int64(rapid.Uint16().Draw(t, "uid")), int64(rapid.Uint16().Draw(t, "gid"))
	for _, when := range []*time.Time{&f.Atime, &f.Mtime, &f.Ctime} {
		*when = s5.Time(rapid.Uint32().Draw(t, "time")).Time()
	}
	return f
}

func drawTree(t *rapid.T, format s5.Format) (*mkfs.Tree, map[string]*mkfs.File) {
	tree, want, dirs := new(mkfs.Tree), map[string]*mkfs.File{}, []string{"."}
	var others []string
	for i := range rapid.IntRange(0, 40).Draw(t, "files") {
		name := path.Join(rapid.SampledFrom(dirs).Draw(t, "parent"), fmt.Sprint(i, rapid.StringMatching(`[a-z ]{0,11}`).Draw(t, "name")))
		if len(others) > 0 && rapid.IntRange(0, 5).Draw(t, "link") == 0 {
			first := rapid.SampledFrom(others).Draw(t, "first")
			must(t, tree.Link(name, first))
			want[name] = want[first]
			continue
		}
		f := drawFile(t, format)
		must(t, tree.Add(name, f))
		if want[name] = &f; f.Mode.IsDir() {
			dirs = append(dirs, name)
		} else {
			others = append(others, name)
		}
	}
	return tree, want
}

func compareFile(t *rapid.T, v *s5.Volume, name string, want *mkfs.File) {
	info := describe(t, v, name)
	n := info.Inode
	got := fmt.Sprint(n.Mode, n.UID, n.GID, n.Atime, n.Mtime, n.Ctime, info.Major, info.Minor)
	if want := fmt.Sprint(want.Mode, want.UID, want.GID, want.Atime.Unix(), want.Mtime.Unix(), want.Ctime.Unix(), want.Major, want.Minor); got != want {
		t.Fatalf("%s: got %s, want %s", name, got, want)
	}
	if n.Mode.IsDir() {
		return
	}
	data, err := io.ReadAll(v.OpenInfo(info))
	must(t, err)
	expected := []byte(want.Target)
	if want.Content != nil {
		expected, _ = io.ReadAll(io.NewSectionReader(want.Content, 0, want.Size))
	}
	if !bytes.Equal(data, expected) {
		t.Fatalf("%s: the contents differ", name)
	}
	size := int64(v.Format().BlockSize())
	must(t, v.WalkBlocks(&n, func(ref s5.BlockRef) bool {
		for _, hole := range want.Holes {
			if ref.Level == 0 && hole.Offset <= ref.Index*size && min(want.Size, (ref.Index+1)*size) <= hole.End() {
				t.Fatalf("%s: block %d is in a hole, yet allocated", name, ref.Index)
			}
		}
		return true
	}))
}

func TestAnyTreeReadsBackInAnyFormat(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		opts := drawOptions(t)
		tree, want := drawTree(t, opts.Format)
		plan, err := mkfs.NewPlan(tree, opts)
		must(t, err)
		// The same volume with few or no blocks to spare, over old data.
		spare := rapid.Int64Range(0, 3).Draw(t, "spare")
		opts.Size = plan.Size() - opts.Format.Offset(s5.Block(plan.Superblock().FreeBlocks)) + spare*int64(opts.Format.BlockSize())
		if rapid.Bool().Draw(t, "roomy") {
			opts.Size += 3 << 20
		}
		dev := disktest.FromBytes(bytes.Repeat([]byte{0xe5}, int(opts.Size)))
		must(t, mkfs.Make(disk.Section(dev, 0, opts.Size), tree, opts))

		v := sound(t, dev, s5.Hints{Dialect: opts.Format.Dialect()})
		if v.Format().String() != opts.Format.String() {
			t.Fatalf("made %v, found %v", opts.Format, v.Format())
		}
		sound(t, dev, s5.Hints{})
		inos := map[*mkfs.File]s5.Ino{}
		for _, name := range slices.Sorted(maps.Keys(want)) {
			compareFile(t, v, name, want[name])
			ino := describe(t, v, name).Ino
			if first, ok := inos[want[name]]; ok && first != ino {
				t.Fatalf("%s is inode %d, not a link to %d", name, ino, first)
			}
			inos[want[name]] = ino
		}
	})
}

func problemsOf(t tester, v *s5.Volume) []fsck.Problem {
	t.Helper()
	report, err := fsck.Check(context.Background(), v, fsck.Options{})
	must(t, err)
	return report.Problems
}
