package edit_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"strconv"
	"syscall"
	"testing"

	"github.com/s5progs/s5progs/internal/dev/testenv"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/edit"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

// fillUp writes to a new file until no block is left.
func fillUp(t *testing.T, e byPath, name string) {
	t.Helper()
	must(t, e.put(name, nil))
	ino, _ := e.Resolve(name)
	blocks, _ := e.Free()
	if _, err := e.WriteAt(ino, randomBytes(5, int(blocks+1)*2048), 0); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("filling the volume: %v", err)
	}
}

func TestRealDisksFillAndEmpty(t *testing.T) {
	for _, row := range testenv.CorpusTable(t, "s5/INDEX.tsv") {
		if blocks, _ := strconv.Atoi(row["blocks"]); blocks > 10000 {
			continue
		}
		t.Run(row["image"], func(t *testing.T) {
			offset, _ := strconv.ParseInt(row["offset"], 10, 64)
			image := disktest.FromBytes(testenv.Corpus(t, "s5/"+row["image"]+".img.gz"))
			dev := disk.Section(image, offset, image.Size())
			opened, err := edit.Open(context.Background(), openVolume(t, dev), clock)
			if sound := row["condition"] == "sound" || row["condition"] == "state word FsBAD"; !sound {
				if !errors.Is(err, s5.ErrDamaged) {
					t.Fatalf("opened with %v", err)
				}
				return
			}
			must(t, err)
			before, e := contentsOf(t, openVolume(t, dev)), byPath{opened}
			fillUp(t, e, "filler")
			finish(t, opened)
			requireClean(t, dev)

			e = byPath{openEditor(t, dev)}
			must(t, e.remove("filler"))
			finish(t, e.Editor)
			requireClean(t, dev)
			if !maps.Equal(before, contentsOf(t, openVolume(t, dev))) {
				t.Error("other files have changed")
			}
		})
	}
}

func TestAllocatesFromTheTopOfBothLists(t *testing.T) {
	dev := newVolume(t, s5.SVR4, mkfs.Options{Size: 1 << 20, Gap: 7, Cylinder: 400})
	e := byPath{openEditor(t, dev)}
	must(t, e.put("first", nil))
	finish(t, e.Editor)

	sb := openVolume(t, dev).Superblock()
	e = byPath{openEditor(t, dev)}
	must(t, e.put("second", []byte("x")))
	ino, _ := e.Resolve("second")
	n, _ := e.Inode(ino)
	if ino != sb.InodeCache[sb.CachedInodes-1] || n.Addr[0] != sb.Free.Blocks[sb.Free.Count-1] {
		t.Errorf("inode %d and block %d, from %+v", ino, n.Addr[0], sb)
	}
}

func TestEveryInodeAndBlockCanBeUsed(t *testing.T) {
	for _, dialect := range s5.Dialects() {
		dev := newVolume(t, dialect, mkfs.Options{Size: 400 << 10, Inodes: 320})
		e := byPath{openEditor(t, dev)}
		_, inodes := e.Free()
		for range 2 {
			for i := range inodes - 4 {
				must(t, e.put(fmt.Sprint(i), nil))
			}
			for i := inodes - 4; i < inodes; i++ { // One file cannot always take the last blocks.
				fillUp(t, e, fmt.Sprint(i))
			}
			if blocks, _ := e.Free(); blocks != 0 || !errors.Is(e.put("more", nil), syscall.ENOSPC) {
				t.Fatalf("%s: not full, with %d blocks", dialect, blocks)
			}
			must(t, e.Commit())
			for i := range inodes {
				must(t, e.remove(fmt.Sprint(i)))
			}
			must(t, e.Commit())
		}
		must(t, e.Close())
		requireClean(t, dev)
	}
}

func TestNothingIsWrittenBeforeCommit(t *testing.T) {
	dev := disktest.Record(newVolume(t, s5.SVR4, mkfs.Options{Size: 200 << 10}))
	e := byPath{openEditor(t, dev)}
	must(t, errors.Join(e.mkdir("d"), e.put("d/a", make([]byte, 150<<10)), e.remove("lost+found")))
	if err := e.put("d/b", make([]byte, 50<<10)); !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("the second file: %v", err)
	}
	if must(t, e.Close()); dev.Writes() != 0 {
		t.Errorf("%d writes", dev.Writes())
	}
}

func TestAFailedSourceLeavesTheVolumeAsItWas(t *testing.T) {
	for want, source := range map[error]edit.Source{
		edit.ErrSourceSize: sourceOf(make([]byte, 101)),
		fs.ErrPermission:   func() (io.ReadCloser, error) { return nil, fs.ErrPermission },
	} {
		dev := newVolume(t, s5.SVR4, mkfs.Options{Size: 4 << 20})
		start := dev.Bytes()[:openVolume(t, dev).Format().Offset(openVolume(t, dev).Geometry().FirstData)]
		e := byPath{openEditor(t, dev)}
		must(t, errors.Join(e.put("a", randomBytes(1, 3<<20)), e.put("b", nil)))
		must(t, e.on("b", func(ino s5.Ino) error { return e.Fill(ino, 100, source) }))
		if err := e.Commit(); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
		must(t, e.Close())
		requireClean(t, dev)
		if !bytes.HasPrefix(dev.Bytes(), start) {
			t.Error("the superblock or the inodes have changed")
		}
	}
}

func TestAFailedWriteLeavesTheVolumeActive(t *testing.T) {
	dev := newVolume(t, s5.SVR4, mkfs.Options{Size: 1 << 20})
	v := openVolume(t, dev)
	failing := &failsWrites{Device: dev, at: v.Format().InodeOffset(s5.RootIno)}
	e := byPath{openEditor(t, failing)}
	must(t, e.mkdir("d"))
	if commitErr, closeErr := e.Commit(), e.Close(); !errors.Is(commitErr, disktest.ErrBadSector) || !errors.Is(closeErr, edit.ErrUnsound) {
		t.Errorf("commit: %v; close: %v", commitErr, closeErr)
	}
	if sb := openVolume(t, dev).Superblock(); v.Format().State(&sb) != s5.StateActive {
		t.Errorf("the state is %s", v.Format().State(&sb))
	}
}

type failsWrites struct {
	disk.Device
	at int64
}

func (d *failsWrites) WriteAt(p []byte, off int64) (int, error) {
	if off == d.at {
		return 0, disktest.ErrBadSector
	}
	return d.Device.WriteAt(p, off)
}

func TestTheLastByteOfTheLargestFile(t *testing.T) {
	for _, dialect := range []s5.Dialect{s5.SVR4, s5.V7} {
		dev := newVolume(t, dialect, mkfs.Options{Size: 200 << 10})
		e, last := byPath{openEditor(t, dev)}, openVolume(t, dev).Format().MaxFileSize()-1
		free, _ := e.Free()
		ino, err := e.Create(s5.RootIno, "far", edit.File{})
		must(t, err)
		if _, err := e.WriteAt(ino, []byte("zz"), last); !errors.Is(err, syscall.EFBIG) {
			t.Errorf("past the end: %v", err)
		}
		_, err = e.WriteAt(ino, []byte("z"), last)
		must(t, err)
		finish(t, e.Editor)
		requireClean(t, dev)
		f, err := openVolume(t, dev).Open("far")
		must(t, err)
		got := make([]byte, 2)
		if _, err := f.(io.ReaderAt).ReadAt(got, last-1); err != nil || string(got) != "\x00z" {
			t.Errorf("read %q, %v", got, err)
		}
		e = byPath{openEditor(t, dev)}
		must(t, e.Truncate(ino, 1))
		if now, _ := e.Free(); now != free {
			t.Errorf("%d blocks are free, of %d", now, free)
		}
	}
}

func TestAHeldFileOutlivesItsName(t *testing.T) {
	dev := newVolume(t, s5.SVR4, mkfs.Options{Size: 200 << 10})
	e := byPath{openEditor(t, dev)}
	must(t, e.put("f", []byte("kept")))
	ino, _ := e.Resolve("f")
	release, err := e.Hold(ino)
	must(t, errors.Join(err, e.remove("f"), e.Commit(), e.put("g", []byte("other"))))
	got := make([]byte, 4)
	if _, err := e.ReadAt(ino, got, 0); err != nil || string(got) != "kept" {
		t.Errorf("read %q, %v", got, err)
	}
	release()
	finish(t, e.Editor)
	requireClean(t, dev)
}
