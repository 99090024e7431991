package cli

import (
	"fmt"
	"os"
	"runtime"
	"sync"
	"time"

	"github.com/s5progs/s5progs/internal/escape"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/locate"
)

// Several targets may be opened at once, and these keep them from sharing a
// line of the terminal.
var unpackBar, unpackWarning sync.Mutex

// unpack replaces a container with the disk in it, or refuses to write to one.
// A device is always raw, whatever has been copied onto it.
func (c *Context) unpack(t *Target) error {
	if t.File.IsRaw() {
		return nil
	}
	container := locate.DetectContainer(t.File)
	if container == "" {
		return nil
	}
	if t.access != Read {
		return fmt.Errorf("it is %s, which is read-only; make a raw image to write to with: s5 convert %s NEW.img", container.Description(), t.Path)
	}
	t.scratch = new(scratchFile)
	opts := locate.UnpackOptions{Scratch: t.scratch.create}
	bar := &Progress{c: c, label: "unpacking", started: time.Now()}
	if unpackBar.TryLock() {
		defer unpackBar.Unlock()
		opts.Progress = bar.Set
	}
	image, err := locate.Unpack(t.File, opts)
	bar.Done()
	if err != nil {
		return err
	}
	t.Device = image
	unpackWarning.Lock()
	defer unpackWarning.Unlock()
	for _, warning := range image.Warnings {
		fmt.Fprint(c.stderr, escape.Message(fmt.Sprintf("%s: %s: %s\n", c.tool, t.Path, warning)))
	}
	return nil
}

// A scratchFile holds an unpacked gzip file. Where the host allows it, it has
// no name, so that not even a crash leaves it behind.
type scratchFile struct {
	*disk.File
	dir, path string
}

// scratchDirs prefers /var/tmp, as /tmp is often held in memory.
func scratchDirs() []string {
	if os.Getenv("TMPDIR") != "" || runtime.GOOS == "windows" {
		return []string{os.TempDir()}
	}
	return []string{"/var/tmp", os.TempDir()}
}

func (s *scratchFile) create() (disk.Device, error) {
	var named *os.File
	var err error
	for _, s.dir = range scratchDirs() {
		if named, err = os.CreateTemp(s.dir, "s5progs-"); err == nil {
			break
		}
	}
	if err != nil {
		return nil, s.explain(err)
	}
	_ = named.Close()
	s.File, err = disk.Open(named.Name(), disk.Options{Write: true, NoSync: true})
	if os.Remove(named.Name()) != nil {
		s.path = named.Name()
	}
	return s, s.explain(err)
}

func (s *scratchFile) WriteAt(p []byte, off int64) (int, error) {
	n, err := s.File.WriteAt(p, off)
	return n, s.explain(err)
}

func (s *scratchFile) explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w; set TMPDIR to a directory with more room than %s, or use gunzip", err, s.dir)
}

func (s *scratchFile) close() {
	if s != nil && s.File != nil {
		_ = s.Close()
	}
	if s != nil && s.path != "" {
		_ = os.Remove(s.path)
	}
}
