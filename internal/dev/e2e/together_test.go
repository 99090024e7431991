package e2e

import (
	"io"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

func TestTogether(t *testing.T) { runScripts(t, "together", verbs{"ballast": plain(3, ballast)}) }

// ballast FILE SIZE N makes a volume with N files of 1 GiB. Their blocks are
// allocated, but hold zeros, and so take no room in the image.
func ballast(ts *testscript.TestScript, args []string) {
	size := byteCount(ts, args[1])
	count, err := strconv.Atoi(args[2])
	ts.Check(err)
	var tree mkfs.Tree
	for i := range count {
		ts.Check(tree.Add("ballast"+strconv.Itoa(i), mkfs.File{Mode: 0o644, Size: 1 << 30, Content: zeros(1 << 30)}))
	}
	f, err := disk.Open(ts.MkAbs(args[0]), disk.Options{Create: true, NoSync: true})
	ts.Check(err)
	defer f.Close()
	ts.Check(f.Truncate(size))
	ts.Check(mkfs.Make(sparing{f}, &tree, mkfs.Options{Size: size}))
}

// zeros is a file of that many.
type zeros int64

func (z zeros) ReadAt(p []byte, off int64) (int, error) {
	clear(p)
	if left := max(int64(z)-off, 0); left < int64(len(p)) {
		return int(left), io.EOF
	}
	return len(p), nil
}

// sparing leaves blank pages of a new image unwritten.
type sparing struct{ disk.Device }

func (s sparing) WriteAt(p []byte, off int64) (int, error) {
	const page = 4096
	for done := 0; done < len(p); done += page {
		if part := p[done:min(done+page, len(p))]; !disk.IsZero(part) {
			if n, err := s.Device.WriteAt(part, off+int64(done)); err != nil {
				return done + n, err
			}
		}
	}
	return len(p), nil
}
