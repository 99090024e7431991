package mkfs_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

func format(t tester, dialect s5.Dialect, blockSize int) s5.Format {
	f, err := s5.NewFormat(dialect, 0, blockSize)
	must(t, err)
	return f
}

func treeOf(t tester, name string, f mkfs.File) *mkfs.Tree {
	tree := new(mkfs.Tree)
	must(t, tree.Add(name, f))
	return tree
}

func TestEveryFormatIsRecognisedUnaided(t *testing.T) {
	for _, dialect := range s5.Dialects() {
		for _, size := range dialect.BlockSizes() {
			dev, want := disktest.New(4<<20), format(t, dialect, size)
			must(t, mkfs.Make(dev, nil, mkfs.Options{Format: want, Time: time.Unix(7e8, 0)}))
			if got := sound(t, dev, s5.Hints{}).Format(); got != want {
				t.Errorf("made %v, found %v", want, got)
			}
		}
	}
}

func TestFileIsContiguousThroughTripleIndirection(t *testing.T) {
	data, dev := noise((10+128+128*128+300)*512+1), disktest.New(0)
	must(t, mkfs.Make(dev, treeOf(t, "big", regular(data)), mkfs.Options{Format: format(t, s5.SVR4, 512)}))
	v := sound(t, dev, s5.Hints{})
	info := describe(t, v, "big")
	run, err := v.OpenInfo(info).Run(0, info.Size())
	must(t, err)
	if info.Inode.Addr[12] == 0 || !bytes.Equal(dev.Bytes()[run.Offset:run.End()], data) {
		t.Errorf("addresses %v, first run %+v", info.Inode.Addr, run)
	}
}

// ones is a file of any length that is cheap to hold.
type ones int64

func (size ones) ReadAt(p []byte, off int64) (int, error) {
	return bytes.NewReader(bytes.Repeat([]byte{1}, int(min(int64(len(p)), int64(size)-off)))).ReadAt(p, 0)
}

func TestLongestFileTakesFourBlocks(t *testing.T) {
	for _, blockSize := range []int{512, 1024, 2048} {
		f := format(t, s5.SVR4, blockSize)
		size, dev := f.MaxFileSize(), disktest.New(0)
		file := mkfs.File{Content: ones(size), Size: size, Holes: []disk.Extent{{Length: size - 1}}}
		must(t, mkfs.Make(dev, treeOf(t, "far", file), mkfs.Options{Format: f}))
		v, blocks, last := sound(t, dev, s5.Hints{}), 0, []byte{0}
		info := describe(t, v, "far")
		must(t, v.WalkBlocks(&info.Inode, func(s5.BlockRef) bool { blocks++; return true }))
		if _, err := v.OpenInfo(info).ReadAt(last, size-1); err != nil || last[0] != 1 || blocks != 4 {
			t.Errorf("%v: %d blocks, last byte %v, %v", f, blocks, last, err)
		}
	}
}

func misfitsOf(t *testing.T, tree *mkfs.Tree, opts mkfs.Options) (found []string) {
	_, err := mkfs.NewPlan(tree, opts)
	refusal, ok := errors.AsType[*mkfs.FitError](err)
	if !ok {
		t.Fatalf("got %v, want a FitError", err)
	}
	for _, m := range refusal.Misfits {
		found = append(found, m.Path+" "+string(m.Limit))
	}
	return found
}

func TestAllMisfitsAreListed(t *testing.T) {
	tree := treeOf(t, "a/fifteen_letters/f", mkfs.File{Owner: mkfs.Owner{UID: 65536, GID: -1}})
	must(t, errors.Join(
		tree.Add("link", mkfs.File{Mode: s5.TypeSymlink, Target: "a"}),
		tree.Add("dev", mkfs.File{Mode: s5.TypeChar, Minor: 256}),
		tree.Add("old", mkfs.File{Mtime: time.Unix(-1, 0)}),
		tree.Add("huge", mkfs.File{Content: ones(1 << 31), Size: 1 << 31}),
		tree.Add("big", regular(noise(100_000))),
		tree.Link("another_long_name", "big"),
	))
	for i := range 1 << 15 {
		must(t, tree.Link(fmt.Sprint("n/", i), "old"))
	}
	want := []string{
		"/a/fifteen_letters name", "/a/fifteen_letters/f owner", "/a/fifteen_letters/f owner", "/link type", "/dev device",
		"/old time", "/huge size", "/another_long_name name", "/old links", " inodes", " blocks",
	}
	if diff := cmp.Diff(want, misfitsOf(t, tree, mkfs.Options{Format: format(t, s5.V7, 0), Size: 64 << 10, Inodes: 8})); diff != "" {
		t.Error(diff)
	}
}

func TestGeometry(t *testing.T) {
	for _, c := range []struct {
		blockSize         int
		size              int64
		asked, files      int
		inodes, lostFound int
	}{
		{1024, 1440 << 10, 0, 0, 352, 1024},
		{1024, 1440 << 10, 335, 0, 320, 1024},
		{1024, 1440 << 10, 335, 330, 336, 1024}, // Rounded up, for the files.
		{1024, 1440 << 10, 1, 0, 16, 1024},
		{1024, 1440 << 10, 0, 1000, 1152, 3072},
		{1024, 64 << 20, 0, 0, 16384, 10240},
		{1024, 5 << 10, 0, 0, 16, 1024},
		{512, 8 << 30, 0, 0, 65496, 5120},
		{1024, 1 << 30, 99999, 0, 65488, 10240},
		{2048, 1 << 30, 65535, 0, 65472, 20480},
	} {
		tree := new(mkfs.Tree)
		for i := range c.files {
			must(t, tree.Add(fmt.Sprint(i), mkfs.File{}))
		}
		opts := mkfs.Options{Format: format(t, s5.SVR4, c.blockSize), Size: c.size, Inodes: c.asked}
		plan, err := mkfs.NewPlan(tree, opts)
		must(t, err)
		if got := int(opts.Format.Inodes(plan.Superblock().Geometry)); got != c.inodes || plan.Size() != c.size {
			t.Errorf("%+v: %d inodes, %d bytes", c, got, plan.Size())
		}
		if c.size <= 1<<30 {
			dev := disktest.New(0)
			must(t, plan.Write(t.Context(), dev))
			if got := describe(t, sound(t, dev, s5.Hints{}), "lost+found").Size(); got != int64(c.lostFound) {
				t.Errorf("%+v: lost+found has %d bytes", c, got)
			}
		}
	}
}

func flatTree(t tester, files int) *mkfs.Tree {
	tree := new(mkfs.Tree)
	for i := range files {
		must(t, tree.Add(fmt.Sprint("dir/", i), mkfs.File{}))
	}
	return tree
}

func TestLastInodeCanBeUsed(t *testing.T) {
	const files = 65488 - 4 // Inode 1, the root, lost+found and dir.
	tree, dev := flatTree(t, files), disktest.New(0)
	must(t, mkfs.Make(dev, tree, mkfs.Options{}))
	if v := sound(t, dev, s5.Hints{}); describe(t, v, fmt.Sprint("dir/", files-1)).Ino != v.Inodes() {
		t.Error("the last file does not have the last inode")
	}
	must(t, tree.Add("more", mkfs.File{}))
	if got := misfitsOf(t, tree, mkfs.Options{}); !cmp.Equal(got, []string{" inodes"}) {
		t.Error(got)
	}
}

func BenchmarkOneDirectory(b *testing.B) {
	for _, files := range []int{5000, 50000} {
		b.Run(fmt.Sprint(files), func(b *testing.B) {
			for b.Loop() {
				must(b, mkfs.Make(disktest.New(0), flatTree(b, files), mkfs.Options{}))
			}
		})
	}
}

func TestTreeRefusesWhatNoDirectoryCanHold(t *testing.T) {
	tree := treeOf(t, "dir/file", mkfs.File{})
	for want, err := range map[string]error{
		`".."`:                  tree.Add("dir/../x", mkfs.File{}),
		"NUL":                   tree.Add("a\x00b", mkfs.File{}),
		"longer than":           tree.Add(strings.Repeat("a/", 3000), mkfs.File{}),
		"root must":             tree.Add("/", mkfs.File{}),
		"dir/file is not a":     tree.Add("dir/file/x", mkfs.File{}),
		"not empty":             tree.Add("dir", mkfs.File{}),
		"no content":            tree.Add("x", mkfs.File{Size: 1}),
		"holes":                 tree.Add("x", mkfs.File{Holes: []disk.Extent{{Length: 1}}}),
		"link to the directory": tree.Link("x", "dir"),
		"does not exist":        tree.Link("x", "dir/file/y"),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestFileThatChangesSizeFailsTheRun(t *testing.T) {
	for _, actual := range []int{1023, 1025} {
		file, dev := regular(noise(actual)), disktest.New(0)
		file.Size = 1024
		if err := mkfs.Make(dev, treeOf(t, "log", file), mkfs.Options{}); err == nil || !strings.Contains(err.Error(), "/log") {
			t.Errorf("%d bytes: %v", actual, err)
		}
		if _, err := s5.Open(dev, s5.Hints{}); !errors.Is(err, s5.ErrNoVolume) {
			t.Errorf("%d bytes: opening what is left: %v", actual, err)
		}
	}
}

func TestFailuresAreReported(t *testing.T) {
	plan, err := mkfs.NewPlan(treeOf(t, "f", regular(noise(2<<20))), mkfs.Options{Size: 4 << 20})
	must(t, err)
	untouched := disktest.Record(disktest.New(4 << 20))
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for want, err := range map[error]error{
		context.Canceled:      plan.Write(cancelled, untouched),
		disk.ErrOutOfRange:    plan.Write(t.Context(), disk.Section(untouched, 0, 3<<20)),
		disktest.ErrBadSector: plan.Write(t.Context(), disktest.BadSectors(disktest.New(4<<20), 3000)),
	} {
		if !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	if untouched.Writes() > 0 {
		t.Error("a run that could not start wrote to the device")
	}
}

// Whatever a cut leaves that has a superblock is all of the old volume or all of
// the new, and the boot block, which may hold a label, is there throughout.
func TestPowerCutLeavesNothingThatPassesForSound(t *testing.T) {
	boot, old, fresh := noise(512), noise(30_000), noise(40_000)
	for _, pair := range [][2]s5.Dialect{{s5.SVR4, s5.SVR4}, {s5.Xenix, s5.V7}, {s5.Coherent, s5.Xenix}} {
		memory := disktest.New(400 << 10)
		must(t, mkfs.Make(memory, treeOf(t, "f", regular(old)), mkfs.Options{Format: format(t, pair[0], 0), Boot: boot}))
		recorder := disktest.Record(memory)
		must(t, mkfs.Make(recorder, treeOf(t, "f", regular(fresh)), mkfs.Options{Format: format(t, pair[1], 0), Boot: boot}))
		for n, cut := range recorder.PowerCuts(1) {
			if !bytes.HasPrefix(cut.Bytes(), boot) {
				t.Fatalf("%v, write %d: the boot block has changed", pair, n)
			}
			v, err := s5.Open(cut, s5.Hints{})
			if err != nil || len(problemsOf(t, v)) > 0 {
				continue
			}
			if data, _ := fs.ReadFile(v, "f"); !bytes.Equal(data, old) && !bytes.Equal(data, fresh) {
				t.Fatalf("%v, write %d: a sound volume with the wrong contents", pair, n)
			}
		}
	}
}
