package disk

import (
	"io"
	"sync"
	"unsafe"
)

const (
	maxSectorSize = 4096
	transferSize  = 1 << 20
)

// transferBuffers holds memory aligned as uncached I/O demands.
var transferBuffers = sync.Pool{New: func() any {
	buf := make([]byte, transferSize+maxSectorSize)
	skip := -uintptr(unsafe.Pointer(unsafe.SliceData(buf))) % maxSectorSize
	return (*[transferSize]byte)(buf[skip:])
}}

type readerWriterAt interface {
	io.ReaderAt
	io.WriterAt
}

// inSectors cuts a transfer into pieces, and calls move for each with an
// aligned buffer for the whole sectors at start that hold it, and the piece's
// position in that buffer.
func inSectors(sector int, p []byte, off int64, move func(whole []byte, start int64, piece []byte, at int) error) (int, error) {
	buf := transferBuffers.Get().(*[transferSize]byte)
	defer transferBuffers.Put(buf)
	for done := 0; done < len(p); {
		pos := off + int64(done)
		at := int(pos % int64(sector))
		n := min(len(p)-done, transferSize-at)
		whole := buf[:(at+n+sector-1)/sector*sector]
		if err := move(whole, pos-int64(at), p[done:done+n], at); err != nil {
			return done, err
		}
		done += n
	}
	return len(p), nil
}

func readSectors(r io.ReaderAt, sector int, p []byte, off int64) (int, error) {
	return inSectors(sector, p, off, func(whole []byte, start int64, piece []byte, at int) error {
		_, err := r.ReadAt(whole, start)
		copy(piece, whole[at:])
		return err
	})
}

func writeSectors(rw readerWriterAt, sector int, p []byte, off int64) (int, error) {
	return inSectors(sector, p, off, func(whole []byte, start int64, piece []byte, at int) error {
		if at != 0 {
			if _, err := rw.ReadAt(whole[:sector], start); err != nil {
				return err
			}
		}
		if last := len(whole) - sector; at+len(piece) != len(whole) && (at == 0 || last > 0) {
			if _, err := rw.ReadAt(whole[last:], start+int64(last)); err != nil {
				return err
			}
		}
		copy(whole[at:], piece)
		_, err := rw.WriteAt(whole, start)
		return err
	})
}
