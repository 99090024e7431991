package worm_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"testing/iotest"
	"time"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/worm"
)

func TestEveryBlockSize(t *testing.T) {
	for _, size := range []int{512, 544, 1056, 4096, 61440, 65504} {
		dev := disktest.New(0)
		v := format(t, dev, size, 5000)
		want := files{}
		var pairs []string
		for i, length := range []int{0, 1, size, size + 1, 600_000, 3, 1_200_000, 300_000, 300_000} {
			data := make([]byte, length)
			_, _ = rand.NewChaCha8([32]byte{byte(i)}).Read(data)
			pairs = append(pairs, fmt.Sprint("f", i), string(data))
			want[fmt.Sprint("f", i)] = string(data)
		}
		write(t, v, pairs...)
		expect(t, open(t, dev), want)
		check(t, v.BuildIndex(epoch))
		expect(t, open(t, dev), want)
		if codes := problemCodes(t, dev); codes != nil {
			t.Errorf("block size %d: %v", size, codes)
		}
	}
}

func TestRefusalsWriteNothing(t *testing.T) {
	store := func(h worm.Header) func(*worm.Volume) error {
		return func(v *worm.Volume) error {
			_, err := v.Write(t.Context(), worm.Batch{Files: []worm.Header{{Name: "fine"}, h}})
			return err
		}
	}
	for name, c := range map[string]struct {
		change func(*worm.Volume) error
		want   error
	}{
		"2 GiB":      {store(worm.Header{Name: "f", Size: 1 << 31}), worm.ErrLimit},
		"2039":       {store(worm.Header{Name: "f", ModTime: time.Unix(1<<31, 0)}), worm.ErrLimit},
		"NUL":        {store(worm.Header{Name: "f\x00"}), worm.ErrLimit},
		"link":       {store(worm.Header{Name: "f", Mode: fs.ModeSymlink}), worm.ErrLimit},
		"full":       {store(worm.Header{Name: "f", Size: 11*1024 + 1}), worm.ErrFull},
		"long key":   {func(v *worm.Volume) error { return v.BuildIndex(epoch) }, worm.ErrLimit},
		"rm missing": {func(v *worm.Volume) error { return v.Remove([]string{"a", "b"}, epoch) }, fs.ErrNotExist},
		"mv to none": {func(v *worm.Volume) error { return v.Rename("a", "", epoch) }, worm.ErrLimit},
		"shrink":     {func(v *worm.Volume) error { return v.Relabel(worm.Label{ID: "testa", Blocks: 8}, epoch) }, worm.ErrFull},
	} {
		dev := disktest.New(0)
		write(t, format(t, dev, 1024, 20), "a", "1", strings.Repeat("n", 249), "")
		recorder := disktest.Record(dev)
		if err := c.change(open(t, recorder)); !errors.Is(err, c.want) || recorder.Writes() > 0 {
			t.Errorf("%s: %v after %d writes, want %v", name, err, recorder.Writes(), c.want)
		}
	}
}

func TestFillingTheLastBlockAndGrowing(t *testing.T) {
	want := files{"all": strings.Repeat("x", 15*1024)}
	image := disktest.New(0)
	for _, dev := range []disk.Device{disk.Section(disktest.New(20*1024), 0, 20*1024), image} {
		write(t, format(t, dev, 1024, 20), "all", want["all"])
		v := open(t, dev)
		expect(t, v, want)
		if err := v.Remove([]string{"all"}, epoch); !errors.Is(err, worm.ErrFull) || v.Info().Free != 0 {
			t.Errorf("with %d free: %v", v.Info().Free, err)
		}
	}
	v := open(t, image)
	check(t, v.Relabel(worm.Label{ID: "testa", Blocks: 30}, epoch))
	if free := v.Info().Free; free != 30-21-1 {
		t.Errorf("%d blocks are free after growing", free)
	}
	write(t, v, "more", "1")
	if codes := problemCodes(t, image); codes != nil {
		t.Error(codes)
	}
}

func TestASecondWriterIsRefused(t *testing.T) {
	dev := disktest.New(0)
	first, second := format(t, dev, 1024, 100), open(t, dev)
	write(t, first, "a", "1")
	if _, err := second.Write(t.Context(), batch("b", "2")); !errors.Is(err, worm.ErrNotBlank) {
		t.Errorf("the stale writer: %v", err)
	}
	expect(t, open(t, dev), files{"a": "1"})
}

func TestCancelledWriteStoresNothing(t *testing.T) {
	dev := disktest.New(0)
	v := format(t, writeOnceImage{disktest.WriteOnce(dev)}, 1024, 100)
	ctx, cancel := context.WithCancel(t.Context())
	b := batch("a", "1")
	b.Open = func(int) (io.ReadCloser, error) { cancel(); return io.NopCloser(strings.NewReader("1")), nil }
	if _, err := v.Write(ctx, b); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	write(t, v, "b", "2")
	expect(t, v, files{"b": "2"})
}

func TestEraseLeavesNothingToResurface(t *testing.T) {
	for _, fixed := range []bool{false, true} {
		var dev disk.Device = disktest.New(0)
		if fixed {
			dev = disk.Section(disktest.New(200<<10), 0, 200<<10)
		}
		v := format(t, dev, 1024, 200)
		for range 30 {
			write(t, v, "old", "1")
		}
		check(t, v.BuildIndex(epoch))
		opts := worm.FormatOptions{Label: worm.Label{ID: "newa", Blocks: 10}}
		if _, err := worm.Format(dev, opts); !errors.Is(err, worm.ErrNotBlank) {
			t.Fatalf("without Erase: %v", err)
		}
		opts.Erase = true
		_, err := worm.Format(dev, opts)
		check(t, err)
		image, err := io.ReadAll(io.NewSectionReader(dev, 0, dev.Size()))
		check(t, err)
		if n := bytes.Count(image, []byte("git")); n != 1 {
			t.Errorf("fixed: %v: %d superblocks and inodes remain", fixed, n)
		}
	}
}

func TestFS(t *testing.T) {
	dev := disktest.New(0)
	v := format(t, dev, 1024, 100)
	write(t, v, "d/x", "exact", "./d/x", "dotted", "/etc/passwd", "rooted", "../up", "above", ".", "top", "empty", "")
	b := batch("d", "raw directory", "lone/", "")
	b.Files[0].Mode, b.Files[1].Mode = fs.ModeDir|0o750, fs.ModeDir|0o700
	_, err := v.Write(t.Context(), b)
	check(t, err)
	write(t, v, "empty/below", "apart")
	want := files{"d/x": "exact", "d/x~1": "dotted", "etc/passwd": "rooted", "up": "above", ".~1": "top", "empty": "", "empty~1/below": "apart"}
	for range 2 {
		check(t, fstest.TestFS(v, "d/x", "lone"))
		for name, text := range want {
			if data, err := fs.ReadFile(v, name); err != nil || string(data) != text {
				t.Errorf("%s: %q, %v", name, data, err)
			}
		}
		if info, err := fs.Stat(v, "d"); err != nil || info.Mode() != fs.ModeDir|0o750 {
			t.Errorf("d: %v, %v", info, err)
		}
		if !v.Info().Indexed {
			check(t, v.BuildIndex(epoch))
		}
	}
}

type generated struct{}

func (generated) Read(p []byte) (int, error) { return len(p), nil }

// Past 4 GiB, an offset that is reckoned in 32 bits goes wrong.
func TestLargestFilesStream(t *testing.T) {
	v := format(t, disktest.New(0), 1024, 5<<20)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	big := worm.Header{Name: "big", Size: worm.MaxFileSize}
	failures, err := v.Write(t.Context(), worm.Batch{
		Files: []worm.Header{big, big},
		Open:  func(int) (io.ReadCloser, error) { return io.NopCloser(io.LimitReader(generated{}, big.Size)), nil },
	})
	if err != nil || len(failures) > 0 {
		t.Fatal(err, failures)
	}
	write(t, v, "after", "text")
	e, err := v.Lookup("big")
	check(t, err)
	if n, err := io.Copy(io.Discard, v.Reader(e)); n != big.Size || err != nil {
		t.Errorf("read %d bytes: %v", n, err)
	}
	if data, err := fs.ReadFile(v, "after"); string(data) != "text" {
		t.Errorf("after: %q, %v", data, err)
	}
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 16<<20 {
		t.Errorf("%d bytes were allocated", after.TotalAlloc-before.TotalAlloc)
	}
}

func TestAwkwardReaders(t *testing.T) {
	text := strings.Repeat("0123456789abcdef", 512<<10/16) // Exactly a buffer.
	for _, wrap := range []func(io.Reader) io.Reader{iotest.DataErrReader, iotest.HalfReader} {
		v := format(t, disktest.New(0), 1024, 5000)
		b := batch("same", text, "grown", text, "last", "1")
		b.Open = func(i int) (io.ReadCloser, error) {
			return io.NopCloser(wrap(strings.NewReader([]string{text, text + "!", "1"}[i]))), nil
		}
		failures, err := v.Write(t.Context(), b)
		if err != nil || !slices.Equal(failures, []worm.Failure{{Index: 1, Err: worm.ErrSizeChanged}}) {
			t.Errorf("%v, %v", failures, err)
		}
		expect(t, v, files{"same": text, "last": "1"})
	}
}

// testdata/v1.worm was written by the first release, and is never regenerated.
func TestFirstReleaseVolumeOpens(t *testing.T) {
	image, err := os.ReadFile("testdata/v1.worm")
	check(t, err)
	dev := disktest.FromBytes(image)
	want := files{"notes": "second\n", "moved": "letter\n", "empty": ""}
	expect(t, open(t, dev), want)
	expect(t, open(t, dev, worm.Options{IgnoreIndex: true}), want)
	report, err := worm.Check(t.Context(), dev, nil)
	if err != nil || report.Problems != nil || report.Verified != 5 || !report.Info.Indexed {
		t.Errorf("%+v, %v", report, err)
	}
	log, err := open(t, dev).Log()
	check(t, err)
	var kinds []string
	for _, transaction := range log {
		kinds = append(kinds, transaction.Kind.String())
	}
	if got := strings.Join(kinds, " "); got != "mkfs write write repair write mv rm label btree" {
		t.Errorf("transactions: %s", got)
	}
}
