package disk_test

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/s5progs/s5progs/internal/dev/testenv"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
)

const testSize = 4 << 20

func newImage(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "img")
	check(t, os.WriteFile(path, make([]byte, testSize), 0o666))
	return path
}

func open(t *testing.T, path string, opts disk.Options) *disk.File {
	t.Helper()
	f, err := disk.Open(path, opts)
	check(t, err)
	t.Cleanup(func() { _ = f.Close() })
	return f
}

// conform holds a zeroed device of testSize bytes to the Device contract.
func conform(t *testing.T, dev disk.Device) {
	r, model := rand.New(rand.NewPCG(1, 1)), make([]byte, testSize)
	for i := range 60 {
		p := randomBytes(r, []int{1, 511, 512, 4097, 1<<20 + 3}[i%5])
		off := r.Int64N(int64(testSize - len(p)))
		off -= off % []int64{1, 512, 4096}[i%3]
		must(dev.WriteAt(p, off))
		copy(model[off:], p)
	}
	check(t, dev.Sync())
	got := make([]byte, testSize)
	if n, err := dev.ReadAt(got, 7); dev.Size() != testSize || !errors.Is(err, io.EOF) || !bytes.Equal(got[:n], model[7:]) {
		t.Errorf("size %d; a read past the end gave %d bytes, %v", dev.Size(), n, err)
	}
	if _, err := dev.ReadAt(got[:1], -1); err == nil {
		t.Error("read before the start")
	}
}

func TestDevicesConform(t *testing.T) {
	write := disk.Options{Write: true}
	t.Run("memory", func(t *testing.T) { conform(t, disktest.New(testSize)) })
	t.Run("section", func(t *testing.T) { conform(t, disk.Section(disktest.New(2*testSize), 513, testSize)) })
	t.Run("undo", func(t *testing.T) { conform(t, must(disk.NewUndo(disktest.New(testSize), disktest.New(0)))) })
	t.Run("image", func(t *testing.T) { conform(t, open(t, newImage(t), write)) })
	for name, sector := range map[string]int{"loop512": 512, "loop4096": 4096} {
		t.Run(name, func(t *testing.T) {
			f := open(t, testenv.Loop(t, newImage(t), sector), write)
			if f.SectorSize() != sector || !f.IsRaw() {
				t.Errorf("sector size %d, raw %v", f.SectorSize(), f.IsRaw())
			}
			conform(t, f)
			if _, err := f.WriteAt([]byte{1, 2}, testSize-1); !errors.Is(err, disk.ErrOutOfRange) {
				t.Errorf("a write past the end gave %v", err)
			}
		})
	}
}

func TestSectionKeepsWritesInside(t *testing.T) {
	whole := disktest.New(2048)
	if _, err := disk.Section(whole, 512, 512).WriteAt([]byte{1, 2}, 511); !errors.Is(err, disk.ErrOutOfRange) || !disk.IsZero(whole.Bytes()) {
		t.Errorf("got %v", err)
	}
}

func TestOneWriterAtATime(t *testing.T) {
	path := newImage(t)
	open(t, path, disk.Options{Write: true})
	if _, err := disk.Open(path, disk.Options{Write: true}); !errors.Is(err, disk.ErrBusy) {
		t.Errorf("a second writer got %v", err)
	}
	if _, err := open(t, path, disk.Options{}).WriteAt([]byte{1}, 0); !errors.Is(err, disk.ErrReadOnly) {
		t.Errorf("a reader's write got %v", err)
	}
}

func TestReaderCanExcludeWriters(t *testing.T) {
	path := newImage(t)
	reader := must(disk.Open(path, disk.Options{}))
	check(t, reader.ExcludeWriters())
	if _, err := disk.Open(path, disk.Options{Write: true}); !errors.Is(err, disk.ErrBusy) {
		t.Errorf("a writer got %v", err)
	}
	check(t, reader.Close())
	open(t, path, disk.Options{Write: true})
	if err := open(t, path, disk.Options{}).ExcludeWriters(); !errors.Is(err, disk.ErrBusy) {
		t.Errorf("with a writer there, got %v", err)
	}
}

func TestMountedTargetsAreRefused(t *testing.T) {
	testenv.Need(t, "loop", "mke2fs", "mount")
	image, dir := newImage(t), t.TempDir()
	device := testenv.Loop(t, image, 512)
	check(t, exec.Command("mke2fs", "-q", "-t", "ext4", device).Run())
	check(t, exec.Command("mount", device, dir).Run())
	defer func() { check(t, exec.Command("umount", dir).Run()) }()
	for _, path := range []string{device, image} {
		if _, err := disk.Open(path, disk.Options{Write: true}); !errors.Is(err, disk.ErrBusy) {
			t.Errorf("%s: got %v", path, err)
		}
		open(t, path, disk.Options{})
	}
}

func TestOffsetsPast4GiB(t *testing.T) {
	f := open(t, filepath.Join(t.TempDir(), "big"), disk.Options{Create: true, NoSync: true})
	must(f.WriteAt([]byte("far"), 5<<30))
	got := make([]byte, 3)
	if check(t, disk.ReadFull(disk.Section(f, 4<<30, 2<<30), got, 1<<30)); string(got) != "far" {
		t.Errorf("got %q", got)
	}
}

func TestSalvage(t *testing.T) {
	dev := disktest.BadSectors(disktest.FromBytes(bytes.Repeat([]byte{1}, 3000)), 1, 2)
	got := bytes.Repeat([]byte{9}, 3900)
	unread := disk.Salvage(dev, got, 100)
	if want := []disk.Extent{{Offset: 512, Length: 1024}, {Offset: 3000, Length: 1000}}; !slices.Equal(unread, want) {
		t.Errorf("unread %v, want %v", unread, want)
	}
	if ones, zeros := bytes.Count(got, []byte{1}), bytes.Count(got, []byte{0}); ones != 1876 || zeros != 2024 {
		t.Errorf("%d bytes read and %d zeroed", ones, zeros)
	}
}
