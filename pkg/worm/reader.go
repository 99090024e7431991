package worm

import (
	"hash/crc32"
	"io"
	"io/fs"
	"sync"

	"github.com/s5progs/s5progs/pkg/disk"
)

// A Reader reads one file, and verifies its checksum if it has one.
//
// Read from the start verifies as it goes, and fails in place of delivering the
// last bytes. ReadAt, and Read after a Seek, first verify the whole file, once.
// Under Options.Salvage, Read delivers every byte, with zeros for what is
// unreadable, and then fails in place of io.EOF; ReadAt verifies nothing.
type Reader struct {
	v     *Volume
	entry Entry

	position int64
	summed   int64 // How many bytes sum covers.
	sum      uint32
	err      *Problem // Sticky.

	verify   sync.Once
	verified *Problem
}

// Reader returns the contents of a file of this volume, of any version.
func (v *Volume) Reader(e Entry) *Reader {
	r := &Reader{v: v, entry: e}
	// The last transaction ends just before NextData, on an indexed volume too.
	head := v.governing()
	if end := int64(e.Block) + v.g.blocks(e.Size); e.Size != 0 && (e.Size < 0 || e.Block <= 0 || end > int64(max(head.Next, head.NextData-1))) {
		r.err = problemf(CodeExtent, e.Block, "its %d bytes are out of range of the volume", e.Size).about(e.Name)
		r.entry.Size = 0
	}
	return r
}

func (r *Reader) problem(format string, args ...any) *Problem {
	return problemf(CodeData, r.entry.Block, format, args...).about(r.entry.Name)
}

// fetch fills p, with zeros where it must.
func (r *Reader) fetch(p []byte, off int64) *Problem {
	off += r.v.g.offset(r.entry.Block)
	err := disk.ReadFull(r.v.dev, p, off)
	if err == nil {
		return nil
	}
	if r.v.opts.Salvage {
		disk.Salvage(r.v.dev, p, off)
	}
	return r.problem("its data cannot be read: %v", err)
}

// Read implements io.Reader.
func (r *Reader) Read(p []byte) (int, error) {
	salvage := r.v.opts.Salvage
	if r.position != r.summed {
		n, err := r.ReadAt(p, r.position)
		r.position += int64(n)
		return n, err
	}
	switch left := r.entry.Size - r.position; {
	case r.err != nil && (left == 0 || !salvage):
		return 0, r.err
	case left == 0:
		return 0, io.EOF
	default:
		p = p[:min(int64(len(p)), left)]
	}
	if err := r.fetch(p, r.position); r.err == nil {
		r.err = err
	}
	r.sum = crc32.Update(r.sum, castagnoli, p)
	r.position += int64(len(p))
	r.summed = r.position
	if r.err == nil && r.position == r.entry.Size && r.entry.HasChecksum && r.sum != r.entry.Checksum {
		r.err = r.problem("its data fails its checksum: the CRC-32C is %08x, and should be %08x", r.sum, r.entry.Checksum)
	}
	if r.err != nil && !salvage {
		return 0, r.err
	}
	return len(p), nil
}

// drain reads to the end or the first damage, which it returns.
func (r *Reader) drain(buf []byte) *Problem {
	for r.err == nil && r.position < r.entry.Size {
		_, _ = r.Read(buf)
	}
	return r.err
}

// ReadAt implements io.ReaderAt.
func (r *Reader) ReadAt(p []byte, off int64) (int, error) {
	r.verify.Do(func() {
		if r.entry.Size == 0 {
			r.verified = r.err
		} else if r.entry.HasChecksum && !r.v.opts.Salvage {
			r.verified = r.v.Reader(r.entry).drain(make([]byte, min(r.entry.Size, chunkSize)))
		}
	})
	switch {
	case r.verified != nil:
		return 0, r.verified
	case off < 0:
		return 0, fs.ErrInvalid
	case off >= r.entry.Size:
		return 0, io.EOF
	}
	n := int(min(int64(len(p)), r.entry.Size-off))
	if err := r.fetch(p[:n], off); err != nil && !r.v.opts.Salvage {
		return 0, err
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// Seek implements io.Seeker.
func (r *Reader) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekCurrent:
		offset += r.position
	case io.SeekEnd:
		offset += r.entry.Size
	}
	if offset < 0 || whence < io.SeekStart || whence > io.SeekEnd {
		return 0, fs.ErrInvalid
	}
	r.position = offset
	return offset, nil
}
