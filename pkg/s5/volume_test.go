package s5_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func eachFormat(test func(s5.Format)) {
	for _, dialect := range s5.Dialects() {
		for _, size := range dialect.BlockSizes() {
			for order := s5.LittleEndian; order <= s5.PDPEndian; order++ {
				test(must(s5.NewFormat(dialect, order, size)))
			}
		}
	}
}

var longText = strings.Repeat("0123456789abcde\n", 900)

func newVolume(f s5.Format, blocks int) *disktest.Memory {
	var tree mkfs.Tree
	must(0, tree.Add("a/b/long", mkfs.File{Mode: 0o644, Content: strings.NewReader(longText), Size: int64(len(longText))}))
	must(0, tree.Add("a/fourteen_bytes", mkfs.File{Mode: s5.TypeBlock | 0o600, Major: 17, Minor: 130}))
	if f.Supports(s5.TypeSymlink) {
		must(0, tree.Add("a/link", mkfs.File{Mode: s5.TypeSymlink | 0o777, Target: "../a/./b/long"}))
	}
	dev := disktest.New(0)
	must(0, mkfs.Make(dev, &tree, mkfs.Options{Format: f, Size: int64(blocks * f.BlockSize())}))
	return dev
}

// Twins have one layout, and differ only in their usual byte order.
var twins = strings.NewReplacer("3b2", "svr4", "svr2-68k", "svr2")

func TestEveryFormatIsRecognisedUnprompted(t *testing.T) {
	eachFormat(func(f s5.Format) {
		for _, blocks := range []int{50, 1000} { // With and without a free chain.
			v, err := s5.Open(newVolume(f, blocks), s5.Hints{})
			if err != nil || twins.Replace(v.Format().String()) != twins.Replace(f.String()) || v.SuperblockLost() {
				t.Fatalf("%v of %d blocks is taken for %v, %v", f, blocks, v.Format(), err)
			}
			device := must(v.Stat("a/fourteen_bytes")).(*s5.Info)
			if string(must(fs.ReadFile(v, "a/b/long"))) != longText || device.Major != 17 || device.Minor != 130 {
				t.Errorf("%v: misread", f)
			}
		}
	})
}

func TestVolumeConformsToIOFS(t *testing.T) {
	v := must(s5.Open(newVolume(must(s5.NewFormat("", 0, 0)), 100), s5.Hints{}))
	if err := fstest.TestFS(v, "a/b/long", "a/link"); err != nil {
		t.Error(err)
	}
	if got := must(fs.ReadFile(v, "a/link")); string(got) != longText {
		t.Error("the link was not followed")
	}
}

func TestCodecsKeepEveryByte(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	eachFormat(func(f s5.Format) {
		for range 20 {
			raw := make([]byte, 1024)
			_, _ = random.Read(raw)
			again := bytes.Clone(raw)
			super, chain, inode := f.DecodeSuperblock(raw), f.DecodeChain(raw), f.DecodeInode(raw)
			f.EncodeSuperblock(again, &super)
			clear(again[:f.ChainSize()])
			f.EncodeChain(again, &chain)
			clear(again[:s5.InodeSize])
			if f.EncodeInode(again, &inode); !bytes.Equal(raw, again) {
				t.Fatalf("%v changes bytes", f)
			}
		}
	})
}

func TestDeviceNumbers(t *testing.T) {
	for _, c := range []struct {
		dialect      s5.Dialect
		major, minor uint32
		addresses    string
	}{
		{s5.SVR4, 17, 130, "821100000000000000000000"},
		{s5.SVR4, 200, 1, "ffffff010000c80000010000"},
		{s5.ATT3B2, 5, 0x3ffff, "ffffff00000100000503ffff"},
		{s5.V7, 200, 3, "0003c8000000000000000000"},
		{s5.Coherent, 200, 3, "03c800000000000000000000"},
	} {
		f, n, raw := must(s5.NewFormat(c.dialect, 0, 0)), s5.Inode{}, make([]byte, s5.InodeSize)
		must(0, f.SetDevice(&n, c.major, c.minor))
		f.EncodeInode(raw, &n)
		if major, minor := f.Device(&n); fmt.Sprintf("%x", raw[12:24]) != c.addresses || major != c.major || minor != c.minor {
			t.Errorf("%+v: stored as %x, read as %d,%d", c, raw[12:24], major, minor)
		}
	}
	if must(s5.NewFormat(s5.Xenix, 0, 0)).SetDevice(&s5.Inode{}, 1, 256) == nil {
		t.Error("Xenix took a minor of 256")
	}
}

func TestAVolumeIsFoundOnlyAtItsStart(t *testing.T) {
	for _, dialect := range s5.Dialects() {
		volume := newVolume(must(s5.NewFormat(dialect, 0, 0)), 300).Bytes()
		whole := disktest.FromBytes(append(make([]byte, 16<<10), volume...))
		for off := int64(0); off < 32<<10; off += disk.Sector {
			v, err := s5.Open(disk.Section(whole, off, whole.Size()), s5.Hints{})
			if off != 16<<10 && !errors.Is(err, s5.ErrNoVolume) {
				t.Errorf("%s: %d bytes from its start: %v, %v", dialect, off-16<<10, v.Format(), err)
			}
		}
	}
}

func FuzzOpen(f *testing.F) {
	for _, dialect := range s5.Dialects() {
		f.Add(newVolume(must(s5.NewFormat(dialect, 0, 0)), 50).Bytes()[:8192])
	}
	f.Fuzz(func(t *testing.T, image []byte) {
		v, err := s5.Open(disktest.FromBytes(image), s5.Hints{})
		if err != nil {
			return
		}
		if g := v.Survey().Geometry(); g.FirstData <= s5.FirstIList || g.Blocks <= g.FirstData || g.Blocks > s5.MaxBlocks {
			t.Errorf("geometry %+v", g)
		}
		if (v.Verdict() == s5.Doubtful) != (v.Doubt() != nil) {
			t.Errorf("%s, but the doubt is %v", v.Verdict(), v.Doubt())
		}
		v.Paths(v.Owners(v.Geometry().FirstData)[v.Geometry().FirstData]...)
	})
}

type countingDevice struct {
	disk.Device
	reads, bytes int
}

func (d *countingDevice) ReadAt(p []byte, off int64) (int, error) {
	d.reads, d.bytes = d.reads+1, d.bytes+len(p)
	return d.Device.ReadAt(p, off)
}

func TestASoundVolumeIsJudgedByASample(t *testing.T) {
	var tree mkfs.Tree
	for i := range 2000 {
		file := mkfs.File{Mode: 0o644, Content: strings.NewReader(longText)}
		if i%20 == 0 {
			file.Size = int64(len(longText))
		}
		must(0, tree.Add(fmt.Sprintf("%d/%d", i/10, i), file))
	}
	for _, dialect := range s5.Dialects() {
		dev := &countingDevice{Device: disktest.New(0)}
		must(0, mkfs.Make(dev.Device, &tree, mkfs.Options{Format: must(s5.NewFormat(dialect, 0, 0)), Size: 32 << 20}))
		if v := must(s5.Open(dev, s5.Hints{})); v.Verdict() != s5.Understood || dev.reads > 100 || dev.bytes > 256<<10 {
			t.Errorf("%s is %s after %d reads of %d bytes: %v", dialect, v.Verdict(), dev.reads, dev.bytes, v.Evidence())
		}
		t.Log(dialect, dev.reads, dev.bytes)
	}
}

func TestDoubtIsKept(t *testing.T) {
	image := newVolume(must(s5.NewFormat("", 0, 0)), 300).Bytes()
	v := must(s5.Open(disktest.FromBytes(slices.Insert(image, 30<<10, make([]byte, disk.Sector)...)), s5.Hints{}))
	for _, v := range []*s5.Volume{v, v.Survey(), v.On(disktest.New(v.Size()))} {
		if !errors.Is(v.Doubt(), s5.ErrDoubtful) || v.Verdict() != s5.Doubtful || !slices.Contains(v.Evidence(), "shifted") {
			t.Errorf("%s, %v: %v", v.Verdict(), v.Evidence(), v.Doubt())
		}
	}
}
