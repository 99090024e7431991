package worm_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/worm"
)

const k = 1024

// sample has superblocks at 1, 2, 8, 12 and 15; inodes at 6, 10, 13 and 17; and
// the data of a at 3, of b at 4, of c at 9 and of d at 16.
func sample(t tester) (*disktest.Memory, files) {
	dev := disktest.New(0)
	v := format(t, dev, k, 100)
	long := strings.Repeat("b", 1500)
	write(t, v, "a", "first", "b", long)
	write(t, v, "c", "third")
	check(t, v.Rename("a", "moved", epoch))
	write(t, v, "d", "fourth")
	return dev, files{"moved": "first", "b": long, "c": "third", "d": "fourth"}
}

// unmarked returns the sample as the original would have written it.
func unmarked(t tester) (*disktest.Memory, files) {
	dev, want := sample(t)
	for _, block := range []int64{1, 2, 8, 12, 15} {
		check(t, disk.Zero(dev, block*k+316, k-316))
	}
	return dev, want
}

func TestEveryFlippedByteIsCaught(t *testing.T) {
	dev, want := sample(t)
	check(t, open(t, dev).BuildIndex(epoch))
	image := dev.Bytes()
	for at := range image {
		if image[at] == 0 && at%k >= 96 { // Mostly padding.
			continue
		}
		flipped := dev.Clone()
		_, _ = flipped.WriteAt([]byte{image[at] ^ 1<<(at%8)}, int64(at))
		for _, opts := range []worm.Options{{}, {IgnoreIndex: true}} {
			if v, err := worm.Open(flipped, opts); err == nil {
				if got, err := readAll(v); err == nil && !maps.Equal(got, want) {
					t.Fatalf("byte %d, %+v: read %q without an error", at, opts, got)
				}
			}
		}
		if image[at] != 0 && problemCodes(t, flipped) == nil {
			t.Fatalf("byte %d of block %d: Check found nothing", at%k, at/k)
		}
	}
}

func TestWildFields(t *testing.T) {
	const nfree, ninodes, binodes, nextffree, nextsb = 16, 20, 28, 32, 36
	for name, c := range map[string]struct {
		offset int64
		value  int32
		opens  bool
		code   worm.Code
	}{
		"self loop":       {8*k + nextsb, 8, false, worm.CodeSuperblock},
		"loop":            {12*k + nextsb, 2, false, worm.CodeSuperblock},
		"negative":        {8*k + nextsb, -5, false, worm.CodeSuperblock},
		"out of range":    {8*k + nextsb, 1<<31 - 1, false, worm.CodeSuperblock},
		"past the image":  {8*k + nextsb, 60, false, worm.CodeSuperblock},
		"many inodes":     {8*k + ninodes, 1<<31 - 1, false, worm.CodeSuperblock},
		"far inodes":      {8*k + binodes, 1 << 30, false, worm.CodeSuperblock},
		"nfree":           {15*k + nfree, 7, true, worm.CodeCounters},
		"nextffree":       {8*k + nextffree, 40, true, worm.CodeCounters},
		"far name":        {10*k + 16, 1 << 30, true, worm.CodeMetadata},
		"far data":        {10*k + 4, 1 << 30, true, worm.CodeExtent},
		"long data":       {10*k + 8, 1<<31 - 1, true, worm.CodeExtent},
		"overlapping":     {6*k + 32 + 4, 3, true, worm.CodeExtent},
		"renamed nothing": {13*k + 32 + 4, 5, true, worm.CodeExtent},
	} {
		dev, _ := unmarked(t)
		poke32(dev, c.offset, c.value)
		if _, err := worm.Open(dev, worm.Options{}); (err == nil) != c.opens || err != nil && !errors.Is(err, worm.ErrDamaged) {
			t.Errorf("%s: Open: %v", name, err)
		}
		if codes := problemCodes(t, dev); !slices.Equal(codes, []worm.Code{c.code}) {
			t.Errorf("%s: problems %v, want %s", name, codes, c.code)
		}
	}
}

func TestSalvageRecoversFilesWithoutTheirSuperblock(t *testing.T) {
	for _, build := range []func(tester) (*disktest.Memory, files){sample, unmarked} {
		for _, blocks := range [][]int64{{1}, {2}, {8}, {12}, {15}, {1, 2}, {8, 12}, {2, 15}, {1, 2, 8, 12, 15}} {
			for _, fill := range []byte{0, 0xa5} {
				dev, want := build(t)
				for _, block := range blocks {
					_, _ = dev.WriteAt(bytes.Repeat([]byte{fill}, k), block*k)
				}
				if _, err := worm.Open(dev, worm.Options{}); (err == nil) != (slices.Equal(blocks, []int64{1}) && fill == 0) {
					t.Errorf("blocks %v: Open: %v", blocks, err)
				}
				v := open(t, dev, worm.Options{Salvage: true})
				expect(t, v, want)
				if log, _ := v.Log(); len(log) != 5 {
					t.Errorf("blocks %v: %d transactions", blocks, len(log))
				}
				if codes := problemCodes(t, dev); len(codes) == 0 || slices.Contains(codes, worm.CodeLost) {
					t.Errorf("blocks %v: problems %v", blocks, codes)
				}
			}
		}
	}
}

func TestSalvageSaysWhatIsLost(t *testing.T) {
	dev, want := sample(t)
	bad := disktest.BadSectors(dev, 2*8, 2*10, 2*5)
	v := open(t, bad, worm.Options{Salvage: true})
	if _, err := v.Lookup("c"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("c: %v", err)
	}
	if data, err := fs.ReadFile(v, "b"); !errors.Is(err, worm.ErrDamaged) || string(data) != want["b"][:k]+string(make([]byte, 1500-k)) {
		t.Errorf("b: %d bytes, %v", len(data), err)
	}
	if codes := problemCodes(t, bad); !slices.Equal(codes, []worm.Code{worm.CodeData, worm.CodeSuperblock, worm.CodeLost}) {
		t.Errorf("problems: %v", codes)
	}
}

func TestSalvageIgnoresAStoredImage(t *testing.T) {
	inner, _ := sample(t)
	dev := disktest.New(0)
	v := format(t, dev, k, 100)
	write(t, v, "image", string(inner.Bytes()))
	write(t, v, "later", "1")
	check(t, disk.Zero(dev, 2*k, k))
	expect(t, open(t, dev, worm.Options{Salvage: true}), files{"image": string(inner.Bytes()), "later": "1"})
}

func TestAnImageCutAnywhereTakesTheNextWrite(t *testing.T) {
	for _, build := range []func(tester) (*disktest.Memory, files){sample, unmarked} {
		for size := int64(15 * k); size < 19*k; size += 100 {
			dev, want := build(t)
			check(t, dev.Truncate(size))
			delete(want, "d")
			v := open(t, dev)
			expect(t, v, want)
			write(t, v, "e", "fifth")
			want["e"] = "fifth"
			expect(t, open(t, dev), want)
			if got, err := readAsOriginal(dev.Bytes(), k); err != nil || !maps.Equal(got, want) || problemCodes(t, dev) != nil {
				t.Errorf("cut at %d: the original reads %q, %v", size, got, err)
			}
		}
	}
}

func TestWipedNamesAreNotTakenForAPowerCut(t *testing.T) {
	dev, _ := sample(t)
	check(t, disk.Zero(dev, 11*k, k))
	if _, err := readAll(open(t, dev)); !errors.Is(err, worm.ErrDamaged) {
		t.Error(err)
	}
}

func TestJunkIsNotTakenForOurAdditions(t *testing.T) {
	dev, want := unmarked(t)
	for _, offset := range []int64{2*k + 316, 2*k + 324, 2*k + 508, 6*k + 20, 6*k + 32 + 20} {
		poke32(dev, offset, 0x01010101)
	}
	_, _ = dev.WriteAt([]byte{0xff, 0xff}, 6*k+32+30)
	expect(t, open(t, dev), want)
}

func TestRandomAccessIsVerified(t *testing.T) {
	dev, _ := sample(t)
	poke32(dev, 5*k, 1)
	v := open(t, dev)
	e, err := v.Lookup("b")
	check(t, err)
	if _, err := v.Reader(e).ReadAt(make([]byte, 10), 0); !errors.Is(err, worm.ErrDamaged) {
		t.Errorf("ReadAt: %v", err)
	}
	if _, err := io.ReadFull(v.Reader(e), make([]byte, e.Size)); !errors.Is(err, worm.ErrDamaged) {
		t.Errorf("ReadFull: %v", err)
	}
}

func TestIndexIsKeptWhileTheChainIsBroken(t *testing.T) {
	dev, want := sample(t)
	check(t, open(t, dev).BuildIndex(epoch))
	poke32(dev, 10*k, 0x55)
	if err := open(t, dev).DropIndex(); !errors.Is(err, worm.ErrDamaged) {
		t.Error(err)
	}
	expect(t, open(t, dev), want)
}

// FuzzVolume requires that nothing panics, and that what Check passes is readable.
func FuzzVolume(f *testing.F) {
	plain, _ := unmarked(f)
	f.Add(plain.Bytes())
	check(f, open(f, plain).BuildIndex(epoch))
	check(f, disk.Zero(plain, 316, k-316))
	f.Add(plain.Bytes())
	released, err := os.ReadFile("testdata/v1.worm")
	check(f, err)
	f.Add(released)
	f.Fuzz(func(t *testing.T, image []byte) {
		dev := disktest.FromBytes(image)
		report, checkErr := worm.Check(t.Context(), dev, nil)
		v, err := worm.Open(dev, worm.Options{})
		if err == nil {
			_, err = readAll(v)
			_ = fs.WalkDir(v, ".", func(string, fs.DirEntry, error) error { return nil })
			_, _ = v.Log()
			_, _ = v.Write(t.Context(), batch("new", "file"))
		}
		if err != nil && checkErr == nil && len(report.Problems) == 0 {
			t.Fatalf("Check found nothing, but: %v", err)
		}
	})
}

func TestCheckStopsWhenCancelled(t *testing.T) {
	const terabyte = 1 << 40
	dev := disk.Section(disktest.New(terabyte), 0, terabyte)
	_, err := worm.Format(disk.Section(dev, 0, 10*k), worm.FormatOptions{Label: worm.Label{ID: "a"}})
	check(t, err)
	_, _ = dev.WriteAt([]byte("junk"), 2*k) // Sends salvage to the end of the device.
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err = worm.Check(ctx, dev, func(done, _ int64) {
		if done > 1<<20 {
			cancel()
		}
	})
	if !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
