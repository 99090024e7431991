package edit_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"path"
	"testing"
	"time"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/edit"
	"github.com/s5progs/s5progs/pkg/s5/fsck"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

func clock() time.Time { return time.Unix(700000000, 0) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// newVolume makes a volume whose free blocks hold junk.
func newVolume(t *testing.T, dialect s5.Dialect, opts mkfs.Options) *disktest.Memory {
	t.Helper()
	var err error
	opts.Format, err = s5.NewFormat(dialect, 0, 0)
	must(t, err)
	opts.Time = clock()
	dev := disktest.FromBytes(randomBytes(1, int(opts.Size)))
	must(t, mkfs.Make(dev, new(mkfs.Tree), opts))
	return dev
}

func randomBytes(seed uint64, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8(sha256.Sum256(fmt.Append(nil, seed))).Read(data)
	return data
}

func openVolume(t *testing.T, dev disk.Device) *s5.Volume {
	t.Helper()
	v, err := s5.Open(dev, s5.Hints{})
	must(t, err)
	return v
}

func openEditor(t *testing.T, dev disk.Device) *edit.Editor {
	t.Helper()
	e, err := edit.Open(context.Background(), openVolume(t, dev), clock)
	must(t, err)
	return e
}

func finish(t *testing.T, e *edit.Editor) {
	t.Helper()
	must(t, e.Commit())
	must(t, e.Close())
}

func check(t *testing.T, dev disk.Device, decide func(fsck.Problem) fsck.Decision) *fsck.Report {
	t.Helper()
	report, err := fsck.Check(context.Background(), openVolume(t, dev), fsck.Options{Decide: decide, Now: clock()})
	must(t, err)
	return report
}

func requireClean(t *testing.T, dev disk.Device) {
	t.Helper()
	if report := check(t, dev, nil); len(report.Problems) > 0 {
		t.Fatalf("not clean: %+v", report.Problems)
	}
}

func sourceOf(data []byte) edit.Source {
	return func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(data)), nil }
}

// byPath gives an Editor the calls of package os.
type byPath struct{ *edit.Editor }

func (e byPath) in(name string, do func(dir s5.Ino, base string) error) error {
	dir, err := e.Resolve(path.Dir(name))
	if err != nil {
		return err
	}
	return do(dir, path.Base(name))
}

func (e byPath) on(name string, do func(s5.Ino) error) error {
	ino, err := e.Resolve(name)
	if err != nil {
		return err
	}
	return do(ino)
}

func (e byPath) create(name string, f edit.File) error {
	return e.in(name, func(dir s5.Ino, base string) error {
		_, err := e.Create(dir, base, f)
		return err
	})
}

func (e byPath) mkdir(name string) error  { return e.create(name, edit.File{Mode: s5.TypeDir | 0o755}) }
func (e byPath) remove(name string) error { return e.in(name, e.Remove) }

func (e byPath) put(name string, data []byte) error {
	if _, err := e.Resolve(name); err != nil {
		if err := e.create(name, edit.File{Mode: 0o644}); err != nil {
			return err
		}
	}
	return e.on(name, func(ino s5.Ino) error { return e.Fill(ino, int64(len(data)), sourceOf(data)) })
}

func (e byPath) link(old, name string) error {
	return e.in(old, func(oldDir s5.Ino, oldBase string) error {
		ino, err := e.Lookup(oldDir, oldBase)
		if err != nil {
			return err
		}
		return e.in(name, func(dir s5.Ino, base string) error { return e.Link(dir, base, ino) })
	})
}

func (e byPath) rename(old, name string) error {
	return e.in(old, func(oldDir s5.Ino, oldBase string) error {
		return e.in(name, func(dir s5.Ino, base string) error { return e.Rename(oldDir, oldBase, dir, base) })
	})
}

func digestOf(data []byte) string { return fmt.Sprintf("%d bytes, %x", len(data), sha256.Sum256(data)) }

// contentsOf returns a digest of each file, by path.
func contentsOf(t *testing.T, fsys fs.FS) map[string]string {
	t.Helper()
	files := map[string]string{}
	must(t, fs.WalkDir(fsys, ".", func(name string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
		case d.Type().IsRegular():
			var data []byte
			data, err = fs.ReadFile(fsys, name)
			files[name] = digestOf(data)
		case d.Type() == fs.ModeSymlink:
			files[name], err = fs.ReadLink(fsys, name)
		default:
			files[name] = d.Type().String()
		}
		return err
	}))
	return files
}
