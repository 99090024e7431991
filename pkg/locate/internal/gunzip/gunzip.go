// Package gunzip gives random access to the contents of a gzip file. A deflate
// stream can only be read from its start, so it is unpacked once, into memory
// while it is small and into a scratch device after that.
package gunzip

import (
	"bufio"
	"compress/flate"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/s5progs/s5progs/pkg/disk"
)

// Limits say when a file is too large to unpack.
type Limits struct {
	// Size is the greatest length of the contents.
	Size int64
	// Past Scratch bytes of scratch space, a file may take no more than Ratio
	// times what has been read of it.
	Scratch, Ratio int64
}

// Options are for Unpack.
type Options struct {
	Limits
	// Scratch returns an empty device that grows when written. It is called
	// at most once.
	Scratch func() (disk.Device, error)
	// Progress is told how many bytes of the file have been read.
	Progress func(done int64)
}

// Detect reports whether dev starts with a gzip header and a stream that gives
// at least a byte, or ends before it can.
func Detect(dev disk.Device) bool {
	head := make([]byte, len(magic))
	if disk.ReadFull(dev, head, 0) != nil || !isMember(head) {
		return false
	}
	in := members{source: bufio.NewReader(io.NewSectionReader(dev, 0, chunkSize))}
	n, err := in.fill(head[:1])
	return n == 1 || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}

const magic = "\x1f\x8b\x08"

func isMember(p []byte) bool { return len(p) >= len(magic) && string(p[:len(magic)]) == magic }

// A File is an unpacked gzip file.
type File struct {
	// Device is read-only.
	disk.Device
	// Damage, if not nil, is why Device is short or may be wrong.
	Damage error
}

// Unpack reads all of dev. Damage to the stream is not an error.
func Unpack(dev disk.Device, opts Options) (*File, error) {
	source := io.NewSectionReader(dev, 0, dev.Size())
	in := members{source: bufio.NewReaderSize(source, chunkSize)}
	s, chunk := &store{open: opts.Scratch}, make([]byte, chunkSize)
	for {
		n, end := in.fill(chunk)
		if err := s.add(chunk[:n]); err != nil {
			return nil, err
		}
		done, _ := source.Seek(0, io.SeekCurrent)
		if err := opts.check(s, done); err != nil {
			return nil, err
		}
		opts.Progress(done)
		if end != nil {
			return &File{disk.ReadOnly(s, s.size), describe(end, s.size)}, nil
		}
	}
}

func (l Limits) check(s *store, read int64) error {
	const advice = "if it really is a disk image, unpack it with gunzip"
	switch stored := s.stored(); {
	case s.size > l.Size:
		return fmt.Errorf("the gzip file unpacks to more than %d GiB; %s", l.Size>>30, advice)
	case stored > l.Scratch && stored/l.Ratio > read:
		return fmt.Errorf("the gzip file needs more than %d times its size in scratch space; %s", l.Ratio, advice)
	}
	return nil
}

func describe(end error, size int64) error {
	_, corrupt := errors.AsType[flate.CorruptInputError](end)
	switch {
	case errors.Is(end, io.EOF):
		return nil
	case errors.Is(end, io.ErrUnexpectedEOF):
		return fmt.Errorf("the gzip file is truncated: it ends after %d bytes of its contents", size)
	case errors.Is(end, gzip.ErrChecksum):
		return fmt.Errorf("the gzip file is corrupt: its checksum is wrong, so some of its %d bytes of contents are", size)
	case corrupt || errors.Is(end, gzip.ErrHeader):
		return fmt.Errorf("the gzip file is corrupt: it cannot be unpacked past byte %d of its contents", size)
	}
	return fmt.Errorf("the gzip file cannot be read past byte %d of its contents: %w", size, end)
}

// members joins the streams of a file. Like gunzip, it ignores what follows
// the last one, such as a tape's padding.
type members struct {
	source *bufio.Reader
	stream gzip.Reader
	within bool
}

// fill is short only with an error, which is io.EOF at the proper end.
func (m *members) fill(p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		if !m.within {
			err = m.next()
			continue
		}
		var more int
		more, err = m.stream.Read(p[n:])
		if n += more; errors.Is(err, io.EOF) {
			m.within, err = false, nil
		}
	}
	return n, err
}

func (m *members) next() error {
	if head, err := m.source.Peek(len(magic)); err != nil {
		return err
	} else if !isMember(head) {
		return io.EOF
	}
	err := m.stream.Reset(m.source)
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	m.stream.Multistream(false)
	m.within = true
	return err
}
