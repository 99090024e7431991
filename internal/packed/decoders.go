package packed

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"github.com/ulikunitz/xz/lzma"
)

const gzipMagic = "\x1f\x8b\x08"

// gzipMembers joins the streams of a file. Like gunzip, it ignores whatever
// follows the last one.
type gzipMembers struct {
	in     *bufio.Reader
	stream *gzip.Reader
	within bool
}

// idleGzips keep their windows and tables for the next file.
var idleGzips = sync.Pool{New: func() any { return new(gzip.Reader) }}

func newGzip(in *bufio.Reader) io.Reader {
	return &gzipMembers{in: in, stream: idleGzips.Get().(*gzip.Reader)}
}

// Read must not be called again after an error.
func (m *gzipMembers) Read(p []byte) (n int, err error) {
	for n == 0 && err == nil && len(p) > 0 {
		if !m.within {
			err = m.next()
		} else if n, err = m.stream.Read(p); errors.Is(err, io.EOF) {
			m.within, err = false, nil
		}
	}
	if err != nil {
		idleGzips.Put(m.stream)
	}
	if errors.Is(err, gzip.ErrChecksum) {
		err = errChecksum
	}
	return n, err
}

func (m *gzipMembers) next() error {
	if Sniff(m.in) != Gzip {
		return io.EOF
	}
	err := m.stream.Reset(m.in)
	m.stream.Multistream(false)
	m.within = true
	return unexpected(err)
}

func unexpected(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

// A translator puts a library's errors in this package's terms.
type translator struct {
	io.Reader
	translate func(error) error
}

func (t translator) Read(p []byte) (int, error) {
	n, err := t.Reader.Read(p)
	if err != nil {
		err = t.translate(err)
	}
	return n, err
}

// padding is what tapes, and XMODEM, fill their last block with.
const padding = "\x00\x1a"

func onlyPaddingLeft(in *bufio.Reader) bool {
	for {
		if b, err := in.ReadByte(); err != nil || strings.IndexByte(padding, b) < 0 {
			return err != nil
		}
	}
}

func newBzip2(in *bufio.Reader) io.Reader {
	return translator{bzip2.NewReader(in), func(err error) error {
		switch text := err.Error(); {
		case strings.Contains(text, "continuation file") && onlyPaddingLeft(in):
			return io.EOF
		case strings.Contains(text, "checksum"):
			return errChecksum
		}
		return err
	}}
}

func newZstd(in *bufio.Reader) (io.Reader, error) {
	// With a concurrency of 1 there is no goroutine, and so nothing to close.
	d, err := zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(MaxWindow), zstd.WithDecoderMaxMemory(MaxWindow))
	return translator{d, func(err error) error {
		switch {
		case errors.Is(err, zstd.ErrMagicMismatch) && onlyPaddingLeft(in):
			return io.EOF
		case errors.Is(err, zstd.ErrCRCMismatch):
			return errChecksum
		case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
			return ErrWindow
		}
		return err
	}}, err
}

func newXZ(in io.Reader) (io.Reader, error) {
	end := &ending{in: in}
	buffered := bufio.NewReader(end)
	translate := func(err error) error {
		_, window := errors.AsType[*lzma.ErrDictSize](err)
		switch text := fmt.Sprint(err); {
		case window:
			return ErrWindow
		case errors.Is(err, io.EOF) && string(end.last[:]) != "YZ":
			// The library takes a cut between two blocks for the end.
			return io.ErrUnexpectedEOF
		case strings.Contains(text, "header magic") && onlyPaddingLeft(buffered):
			return io.EOF
		case strings.Contains(text, "checksum error for block"):
			return errChecksum
		case strings.Contains(text, "filter"):
			return ErrFilter
		}
		return err
	}
	d, err := xz.ReaderConfig{DictCap: MaxWindow}.NewReader(buffered)
	return translator{d, translate}, err
}

// An ending remembers the last two bytes read that are not padding.
type ending struct {
	in   io.Reader
	last [2]byte
}

func (e *ending) Read(p []byte) (int, error) {
	n, err := e.in.Read(p)
	data := bytes.TrimRight(p[:n], padding)
	for _, b := range data[max(0, len(data)-2):] {
		e.last = [2]byte{e.last[1], b}
	}
	return n, err
}
