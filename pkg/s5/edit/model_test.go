//go:build linux

package edit_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/edit"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

// A twin does everything both to a volume and to a directory of the host.
type twin struct {
	t      *testing.T
	random *rand.Rand
	dev    disk.Device
	e      byPath
	host   string
	links  bool // The dialect has symbolic links.
}

func (w *twin) name() string {
	name := "."
	for range 1 + w.random.IntN(3) {
		name = path.Join(name, []string{"a", "b", "fourteen-bytes", "\xff"}[w.random.IntN(4)])
	}
	return name
}

func (w *twin) onHost(name string) string { return filepath.Join(w.host, name) }

// size reaches into each level of indirection but the third.
func (w *twin) size() int { return w.random.IntN([]int{1, 700, 6000, 20000, 300000}[w.random.IntN(5)]) }

func (w *twin) withHostFile(name string, flag int, use func(*os.File) error) error {
	f, err := os.OpenFile(w.onHost(name), flag, 0)
	if err != nil {
		return err
	}
	return errors.Join(use(f), f.Close())
}

// step returns what it tried, and how the volume and the host answered.
func (w *twin) step() (what string, ours, theirs error) {
	name, other, off := w.name(), w.name(), int64(w.size())
	data := randomBytes(w.random.Uint64(), w.size())
	switch w.random.IntN(12) {
	case 0, 1:
		return "mkdir", w.e.mkdir(name), os.Mkdir(w.onHost(name), 0o755)
	case 2, 3:
		if _, err := os.Stat(w.onHost(name)); err != nil { // The host would write through a dangling link.
			_, _ = w.e.remove(name), os.Remove(w.onHost(name))
		}
		return "put", w.e.put(name, data), os.WriteFile(w.onHost(name), data, 0o644)
	case 4, 5:
		return "remove", w.e.remove(name), os.Remove(w.onHost(name))
	case 6:
		return "rename", w.e.rename(name, other), syscall.Rename(w.onHost(name), w.onHost(other))
	case 7:
		return "link", w.e.link(name, other), os.Link(w.onHost(name), w.onHost(other))
	case 8:
		return "truncate", w.e.on(name, func(ino s5.Ino) error { return w.e.Truncate(ino, off) }), os.Truncate(w.onHost(name), off)
	case 9:
		return "write", w.e.on(name, func(ino s5.Ino) error { return second(w.e.WriteAt(ino, data, off)) }),
			w.withHostFile(name, os.O_WRONLY, func(f *os.File) error { return second(f.WriteAt(data, off)) })
	case 10:
		if w.links {
			target := path.Base(other)
			return "symlink", w.e.create(name, edit.File{Mode: s5.TypeSymlink | 0o777, Target: target}), os.Symlink(target, w.onHost(name))
		}
	}
	ours, theirs = w.read(name, off, len(data)+1)
	return "read", ours, theirs
}

func second(_ int, err error) error { return err }

func (w *twin) read(name string, off int64, size int) (ours, theirs error) {
	fill := func(p *[]byte, readAt func([]byte, int64) (int, error)) error {
		*p = bytes.Repeat([]byte{0xee}, size)
		n, err := readAt(*p, off)
		if *p = (*p)[:n]; errors.Is(err, io.EOF) {
			return nil
		}
		return err
	}
	var got, want []byte
	ours = w.e.on(name, func(ino s5.Ino) error {
		return fill(&got, func(p []byte, off int64) (int, error) { return w.e.ReadAt(ino, p, off) })
	})
	theirs = w.withHostFile(name, os.O_RDONLY, func(f *os.File) error { return fill(&want, f.ReadAt) })
	if !bytes.Equal(got, want) {
		w.t.Fatalf("%q reads differently at %d", name, off)
	}
	return ours, theirs
}

func (w *twin) compare() {
	finish(w.t, w.e.Editor)
	requireClean(w.t, w.dev)
	if diff := cmp.Diff(contentsOf(w.t, anyBytesFS(w.host)), contentsOf(w.t, openVolume(w.t, w.dev))); diff != "" {
		w.t.Fatalf("-host +volume:\n%s", diff)
	}
	w.e = byPath{openEditor(w.t, w.dev)}
}

// anyBytesFS is os.DirFS for names that are not UTF-8.
type anyBytesFS string

func (d anyBytesFS) Open(name string) (fs.File, error) { return os.Open(path.Join(string(d), name)) }
func (d anyBytesFS) ReadLink(name string) (string, error) {
	return os.Readlink(path.Join(string(d), name))
}
func (d anyBytesFS) Lstat(name string) (fs.FileInfo, error) {
	return os.Lstat(path.Join(string(d), name))
}

func TestRandomOperationsMatchTheHost(t *testing.T) {
	done := map[string]int{}
	for seed, dialect := range s5.Dialects() {
		t.Run(string(dialect), func(t *testing.T) {
			dev := newVolume(t, dialect, mkfs.Options{Size: 8 << 20, Inodes: 160, LostFound: mkfs.NoLostFound})
			w := &twin{t: t, random: rand.New(rand.NewPCG(uint64(seed), 7)), dev: dev, e: byPath{openEditor(t, dev)}, host: t.TempDir()}
			w.links = openVolume(t, dev).Format().Supports(s5.TypeSymlink)
			for i := range 1500 {
				what, ours, theirs := w.step()
				if (ours == nil) != (theirs == nil) {
					t.Fatalf("step %d, %s: the volume says %v, and the host %v", i, what, ours, theirs)
				}
				done[fmt.Sprint(what, ours == nil)]++
				if i%250 == 249 {
					w.compare()
				} else if w.random.IntN(20) == 0 {
					must(t, w.e.Commit())
				}
			}
		})
	}
	for _, what := range []string{"mkdir", "put", "remove", "rename", "link", "truncate", "write", "symlink", "read"} {
		if done[what+"true"] < 10 || done[what+"false"] < 10 {
			t.Errorf("%s succeeded %d times and failed %d times", what, done[what+"true"], done[what+"false"])
		}
	}
}
