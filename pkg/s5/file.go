package s5

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync"

	"github.com/s5progs/s5progs/pkg/disk"
)

// A File is an open file or directory. It implements fs.ReadDirFile, io.Seeker
// and io.ReaderAt. Devices and FIFOs read as empty.
type File struct {
	v    *Volume
	info *Info
	data *io.SectionReader

	listed bool
	rest   []fs.DirEntry

	mu       sync.Mutex
	indirect [3]struct {
		block Block
		data  []byte
	}
}

// OpenInfo opens the file that info describes, without following a link.
func (v *Volume) OpenInfo(info *Info) *File {
	f := &File{v: v, info: info}
	f.data = io.NewSectionReader(f, 0, f.length())
	return f
}

func (f *File) length() int64 {
	if t := f.info.Inode.Mode.Type(); t != TypeRegular && t != TypeSymlink && t != TypeDir {
		return 0
	}
	return min(f.info.Size(), f.v.format.MaxFileSize())
}

// Stat returns an *Info.
func (f *File) Stat() (fs.FileInfo, error) { return f.info, nil }

// Close does nothing.
func (f *File) Close() error { return nil }

// Read implements io.Reader.
func (f *File) Read(p []byte) (int, error) { return f.data.Read(p) }

// Seek implements io.Seeker.
func (f *File) Seek(offset int64, whence int) (int64, error) { return f.data.Seek(offset, whence) }

// ReadAt implements io.ReaderAt. It stops at the first sector that is damaged
// or unreadable, and can be called again for what lies beyond it.
func (f *File) ReadAt(p []byte, off int64) (n int, err error) {
	switch {
	case f.info.IsDir():
		return 0, &fs.PathError{Op: "read", Path: f.info.name, Err: errors.New("is a directory")}
	case off < 0:
		return 0, fs.ErrInvalid
	}
	want := int(max(0, min(int64(len(p)), f.length()-off)))
	for n < want {
		run, err := f.Run(off+int64(n), int64(want-n))
		if err != nil {
			return n, err
		}
		part := p[n : n+int(run.Length)]
		if run.Offset == 0 {
			clear(part)
		} else if err := disk.ReadFull(f.v.dev, part, run.Offset); err != nil {
			if unread := disk.Salvage(f.v.dev, part, run.Offset); len(unread) > 0 {
				return n + int(unread[0].Offset-run.Offset), err
			}
		}
		n += len(part)
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// Run returns where the file's bytes from off lie in the volume: the longest
// contiguous extent, of at most limit bytes. An Offset of 0 stands for a hole.
// With an error, Length is how much of the file that error hides.
func (f *File) Run(off, limit int64) (disk.Extent, error) {
	size := int64(f.v.format.blockSize)
	if limit = min(limit, f.length()-off); limit <= 0 || off < 0 {
		return disk.Extent{}, io.EOF
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	index := off / size
	first, count, err := f.blockAt(index)
	for err == nil && (index+count)*size < off+limit {
		next, more, nextErr := f.blockAt(index + count)
		if nextErr != nil || first == 0 && next != 0 || first != 0 && next != first+Block(count) {
			break
		}
		count += more
	}
	run := disk.Extent{Length: min(limit, (index+count)*size-off)}
	if first != 0 {
		run.Offset = f.v.format.Offset(first) + off%size
	}
	return run, err
}

// blockAt maps one of the file's blocks. For a hole or an error, count is how
// many blocks from index share it.
func (f *File) blockAt(index int64) (b Block, count int64, err error) {
	format := f.v.format
	slot, entries, levels := format.AddrPath(index)
	b = f.info.Inode.Addr[slot]
	depth := 0
	for ; b != 0 && err == nil && depth < levels; depth++ {
		var block []byte
		if block, err = f.readIndirect(depth, b); err != nil {
			break
		}
		b = format.IndirectAt(block, entries[depth])
	}
	count = format.Span(levels - depth)
	for i := depth; i < levels; i++ {
		count -= int64(entries[i]) * format.Span(levels-1-i)
	}
	if b != 0 && err == nil {
		err = f.v.checkBlock(b)
	}
	if err != nil {
		return 0, count, err
	}
	return b, count, nil
}

func (f *File) readIndirect(depth int, b Block) ([]byte, error) {
	cached := &f.indirect[depth]
	if cached.block != b {
		if cached.data == nil {
			cached.data = make([]byte, f.v.format.blockSize)
		}
		cached.block = 0
		if err := f.v.readBlock(cached.data, b); err != nil {
			return nil, err
		}
		cached.block = b
	}
	return cached.data, nil
}

// maxTarget is far above any system's limit for a symbolic link.
const maxTarget = 1 << 16

// Target returns what a symbolic link points to.
func (f *File) Target() (string, error) {
	switch {
	case f.info.Inode.Mode.Type() != TypeSymlink:
		return "", fs.ErrInvalid
	case f.length() > maxTarget:
		return "", fmt.Errorf("%w: a symbolic link of %d bytes", ErrDamaged, f.length())
	}
	target := make([]byte, f.length())
	_, err := f.ReadAt(target, 0)
	return cString(target), err
}

// ReadDir implements fs.ReadDirFile. On a damaged directory, the first call
// returns what can be listed along with an error.
func (f *File) ReadDir(n int) (list []fs.DirEntry, err error) {
	if !f.listed {
		f.listed = true
		f.rest, err = f.v.list(f.info.Ino)
		err = pathError("readdir", f.info.name, err)
	}
	if n <= 0 {
		n = len(f.rest)
	} else if len(f.rest) == 0 && err == nil {
		return nil, io.EOF
	}
	n = min(n, len(f.rest))
	list, f.rest = f.rest[:n:n], f.rest[n:]
	return list, err
}
