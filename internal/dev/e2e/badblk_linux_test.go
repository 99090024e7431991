package e2e

import (
	"context"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/s5progs/s5progs/internal/dev/testenv"
	"github.com/s5progs/s5progs/pkg/disk"
)

// failing VARIABLE FILE SECTORSIZE SECTOR... attaches a loop device on which the
// kernel fails the given 512-byte sectors; those written wN fail only writes.
func failing(ts *testscript.TestScript, args []string) {
	t := test(ts)
	testenv.Need(t, "fuse", "loop")
	image, err := os.OpenFile(ts.MkAbs(args[1]), os.O_RDWR, 0)
	ts.Check(err)
	t.Cleanup(func() { _ = image.Close() })
	file := &failingFile{image: image, readable: map[int64]bool{}}
	for _, word := range args[3:] {
		digits, readable := strings.CutPrefix(word, "w")
		sector, err := strconv.ParseInt(digits, 10, 64)
		ts.Check(err)
		file.readable[sector] = readable
	}
	dir, root := t.TempDir(), new(fs.Inode)
	server, err := fs.Mount(dir, root, &fs.Options{
		MountOptions: fuse.MountOptions{DirectMount: true},
		OnAdd: func(ctx context.Context) {
			root.AddChild("disk", root.NewPersistentInode(ctx, file, fs.StableAttr{}), false)
		},
	})
	ts.Check(err)
	// The loop device lets go of the file a moment after it is detached.
	t.Cleanup(func() {
		if server.Unmount() != nil {
			_ = syscall.Unmount(dir, syscall.MNT_DETACH)
		}
	})
	ts.Setenv(args[0], testenv.Loop(t, filepath.Join(dir, "disk"), int(byteCount(ts, args[2]))))
}

type failingFile struct {
	fs.Inode
	image *os.File
	// readable has the failing sectors, and says which can still be read.
	readable map[int64]bool
}

func (f *failingFile) fails(off int64, length int, write bool) bool {
	for sector, readable := range f.readable {
		if at := sector * disk.Sector; (write || !readable) && at+disk.Sector > off && at < off+int64(length) {
			return true
		}
	}
	return false
}

func (f *failingFile) Getattr(_ context.Context, _ fs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	info, err := f.image.Stat()
	if err == nil {
		out.Mode, out.Size = 0o600, uint64(info.Size())
	}
	return fs.ToErrno(err)
}

func (*failingFile) Open(context.Context, uint32) (fs.FileHandle, uint32, syscall.Errno) {
	return nil, fuse.FOPEN_DIRECT_IO, 0
}

func (*failingFile) Fsync(context.Context, fs.FileHandle, uint32) syscall.Errno { return 0 }

func (f *failingFile) Read(_ context.Context, _ fs.FileHandle, p []byte, off int64) (fuse.ReadResult, syscall.Errno) {
	if f.fails(off, len(p), false) {
		return nil, syscall.EIO
	}
	n, _ := f.image.ReadAt(p, off)
	return fuse.ReadResultData(p[:n]), 0
}

func (f *failingFile) Write(_ context.Context, _ fs.FileHandle, p []byte, off int64) (uint32, syscall.Errno) {
	if f.fails(off, len(p), true) {
		return 0, syscall.EIO
	}
	n, err := f.image.WriteAt(p, off)
	return uint32(n), fs.ToErrno(err)
}
