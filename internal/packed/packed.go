// Package packed recognises and decompresses streams: gzip, bzip2, xz, zstd and
// the .Z of compress.
package packed

import (
	"archive/zip"
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
)

// MaxWindow is the most history that a stream may ask its decoder to keep. It
// allows for xz -9 and zstd --ultra -22.
const MaxWindow = 128 << 20

// A Format is a way of compressing, named after the program that does it.
type Format string

// The formats.
const (
	Gzip     Format = "gzip"
	Bzip2    Format = "bzip2"
	XZ       Format = "xz"
	Zstd     Format = "zstd"
	Compress Format = "compress"
)

// HeadSize is how many bytes Detect needs.
const HeadSize = 10

// Detect returns the format of the stream that starts with head, or "".
func Detect(head []byte) Format {
	has := func(at int, magic string) bool {
		return len(head) >= at && strings.HasPrefix(string(head[at:min(len(head), HeadSize)]), magic)
	}
	switch {
	case has(0, gzipMagic):
		return Gzip
	case has(0, "BZh") && (has(4, "1AY&SY") || has(4, "\x17\x72\x45\x38\x50\x90")): // A block, or the end.
		return Bzip2
	case has(0, "\xfd7zXZ\x00"):
		return XZ
	case has(0, "\x28\xb5\x2f\xfd"), has(0, "\x50\x2a\x4d\x18\x04\x00\x00\x00"): // pzstd starts with a frame to skip.
		return Zstd
	case has(0, "\x1f\x9d") && len(head) > 2 && lzwFlags(head[2]).valid():
		return Compress
	}
	return ""
}

// Sniff is Detect for the next bytes of in, which it leaves unread.
func Sniff(in *bufio.Reader) Format {
	head, _ := in.Peek(HeadSize)
	return Detect(head)
}

// Errors that a Reader's errors may wrap.
var (
	ErrTruncated = errors.New("truncated")
	ErrCorrupt   = errors.New("corrupt")
	ErrWindow    = fmt.Errorf("needs a window of more than %d MiB", MaxWindow>>20)
	ErrFilter    = errors.New("has a filter other than LZMA2")
)

var errChecksum = errors.New("wrong checksum")

// A Reader gives the contents of a stream, or of several that are joined, and
// ignores padding after them. An error other than io.EOF names the format and
// the cause. A checksum is tested only at the end of what it covers.
type Reader struct {
	format  Format
	source  source
	decoder io.Reader
	done    int64
	err     error
}

// NewReader starts to decompress in, which it may read beyond the stream's end.
func (f Format) NewReader(in io.Reader) *Reader {
	r := &Reader{format: f, source: source{in: in}}
	buffered := bufio.NewReaderSize(&r.source, 8<<10)
	var err error
	switch f {
	case Gzip:
		r.decoder = newGzip(buffered)
	case Bzip2:
		r.decoder = newBzip2(buffered)
	case XZ:
		r.decoder, err = newXZ(buffered)
	case Zstd:
		r.decoder, err = newZstd(buffered)
	case Compress:
		r.decoder, err = newLZW(buffered)
	default:
		err = ErrCorrupt
	}
	r.err = r.explain(err)
	return r
}

// Explained gives the errors of another decoder the words that a Reader has.
func Explained(name string, decoder io.Reader) *Reader {
	return &Reader{format: Format(name), decoder: decoder}
}

func (r *Reader) Read(p []byte) (n int, err error) {
	if r.err == nil {
		n, err = r.decoder.Read(p)
		r.done += int64(n)
		r.err = r.explain(err)
	}
	return n, r.err
}

func (r *Reader) explain(err error) error {
	switch {
	case err == nil:
		return nil
	case r.source.err != nil:
		return fmt.Errorf("the %s file cannot be read past byte %d of its contents: %w", r.format, r.done, r.source.err)
	case errors.Is(err, io.EOF):
		return io.EOF
	case errors.Is(err, io.ErrUnexpectedEOF) && r.format == XZ: // The library holds back its last chunk.
		return fmt.Errorf("the xz file is %w: %d bytes of its contents can be unpacked here, and 'xz -dc' may get more", ErrTruncated, r.done)
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, ErrTruncated):
		return fmt.Errorf("the %s file is %w: it ends after %d bytes of its contents", r.format, ErrTruncated, r.done)
	case errors.Is(err, errChecksum), errors.Is(err, zip.ErrChecksum):
		return fmt.Errorf("the %s file is %w: its checksum is wrong, so some of its %d bytes of contents are", r.format, ErrCorrupt, r.done)
	case errors.Is(err, ErrWindow), errors.Is(err, ErrFilter):
		return fmt.Errorf("the %s file %w; if it is sound, '%[1]s -d' unpacks it", r.format, err)
	}
	return fmt.Errorf("the %s file is %w: it cannot be unpacked past byte %d of its contents", r.format, ErrCorrupt, r.done)
}

// A source remembers a failure to read, which a decoder might take for damage.
type source struct {
	in  io.Reader
	err error
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.in.Read(p)
	if err != nil && err != io.EOF {
		s.err = err
	}
	return n, err
}
