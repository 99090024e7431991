// Package disk gives image files, raw devices and parts of either one
// interface, the Device, and records and reverts changes to them.
package disk

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

// Sector is the unit, in bytes, in which classic Unix counts disk space,
// whatever the medium's own sector size.
const Sector = 512

// Errors that callers may test with errors.Is.
var (
	ErrReadOnly   = errors.New("opened read-only")
	ErrBusy       = errors.New("mounted or in use")
	ErrOutOfRange = errors.New("past the end of the medium")
)

// A Device is a run of bytes that can be read and written at any offset and
// length. A read that reaches past Size returns what there is and io.EOF.
// ReadAt may be called from several goroutines at once.
type Device interface {
	io.ReaderAt
	io.WriterAt
	// Size returns the current length in bytes.
	Size() int64
	// SectorSize returns the least number of bytes that the medium can
	// write or fail to read.
	SectorSize() int
	// Sync returns once every earlier write is durable. Writes between two
	// calls may reach the medium in any order, or not at all.
	Sync() error
}

// A Resizer is a Device that may be able to change its length, as an image
// file can. Such a Device also grows when written past its end.
type Resizer interface {
	Device
	// Truncate sets the length. New bytes read as zeros.
	Truncate(size int64) error
}

// Grow makes dev at least size bytes long. It fails with ErrOutOfRange if dev
// is shorter and cannot change its length.
func Grow(dev Device, size int64) error {
	if size <= dev.Size() {
		return nil
	}
	return resize(dev, size)
}

func resize(dev Device, size int64) error {
	if r, ok := dev.(Resizer); ok {
		return r.Truncate(size)
	}
	return fixedSizeError(dev, size)
}

func fixedSizeError(dev Device, size int64) error {
	return fmt.Errorf("%d bytes wanted, but the size is fixed at %d: %w", size, dev.Size(), ErrOutOfRange)
}

// ReadFull fills p from off. A range that the medium does not hold in full
// is an error that wraps ErrOutOfRange.
func ReadFull(r io.ReaderAt, p []byte, off int64) error {
	n, err := r.ReadAt(p, off)
	switch {
	case n == len(p):
		return nil
	case err == nil || errors.Is(err, io.EOF):
		err = ErrOutOfRange
	}
	return fmt.Errorf("reading byte %d: %w", off+int64(n), err)
}

// An Extent is a range of bytes on a Device.
type Extent struct {
	Offset, Length int64
}

// End returns the offset of the first byte after the extent.
func (e Extent) End() int64 { return e.Offset + e.Length }

// Salvage fills p from off, going sector by sector if a plain read fails.
// What cannot be read, or lies past the end, is left as zeros and returned
// as extents in ascending order.
func Salvage(dev Device, p []byte, off int64) (unread []Extent) {
	if n, _ := dev.ReadAt(p, off); n == len(p) {
		return nil
	}
	sector, size, end := int64(dev.SectorSize()), dev.Size(), off+int64(len(p))
	for at := off; at < end; {
		next := min(at-at%sector+sector, end)
		if at >= size {
			next = end
		} else {
			next = min(next, size)
		}
		part := p[at-off : next-off]
		if n, _ := dev.ReadAt(part, at); n < len(part) {
			clear(part)
			if last := len(unread) - 1; last >= 0 && unread[last].End() == at {
				unread[last].Length += next - at
			} else {
				unread = append(unread, Extent{at, next - at})
			}
		}
		at = next
	}
	return unread
}

// Zero makes length bytes at off read as zeros. It skips ranges that already
// do, so a sparse image stays sparse.
func Zero(dev Device, off, length int64) error {
	buf := make([]byte, min(length, int64(len(zeros))))
	for end := off + length; off < end; off += int64(len(buf)) {
		if off = NextData(dev, off); off >= end {
			break
		}
		buf = buf[:min(int64(len(buf)), end-off)]
		if ReadFull(dev, buf, off) == nil && IsZero(buf) {
			continue
		}
		if _, err := dev.WriteAt(zeros[:len(buf)], off); err != nil {
			return err
		}
	}
	return nil
}

var zeros [64 << 10]byte

// IsZero reports whether p holds nothing but zeros.
func IsZero(p []byte) bool {
	for len(p) > 0 {
		n := min(len(p), len(zeros))
		if !bytes.Equal(p[:n], zeros[:n]) {
			return false
		}
		p = p[n:]
	}
	return true
}
