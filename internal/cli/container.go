package cli

import (
	"fmt"
	"sync"
	"time"

	"github.com/s5progs/s5progs/internal/printable"
	"github.com/s5progs/s5progs/internal/scratch"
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
	opts := locate.UnpackOptions{Scratch: func() (_ disk.Device, err error) {
		t.scratch, err = scratch.New()
		return t.scratch, err
	}}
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
		fmt.Fprint(c.stderr, printable.Message(fmt.Sprintf("%s: %s: %s\n", c.tool, t.Path, warning)))
	}
	return nil
}
