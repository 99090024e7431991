package source

import (
	"errors"
	"io"
	"os"

	"github.com/s5progs/s5progs/pkg/disk"
)

// scanSize is a multiple of the sector.
const scanSize = 128 << 10

// holes collects a file's sectors of zeros. Going by contents makes the volume
// independent of how the host or the archiver happened to store the file.
type holes []disk.Extent

func (h *holes) add(off, length int64) {
	if last := len(*h) - 1; last >= 0 && (*h)[last].End() == off {
		(*h)[last].Length += length
	} else if length > 0 {
		*h = append(*h, disk.Extent{Offset: off, Length: length})
	}
}

// scan looks at the file's bytes from off, and passes the sectors that are not
// zeros to keep.
func (h *holes) scan(p []byte, off int64, keep func(sector []byte, off int64)) {
	if disk.IsZero(p) {
		h.add(off, int64(len(p)))
		return
	}
	for at := 0; at < len(p); at += disk.Sector {
		if sector := p[at:min(len(p), at+disk.Sector)]; disk.IsZero(sector) {
			h.add(off+int64(at), int64(len(sector)))
		} else {
			keep(sector, off+int64(at))
		}
	}
}

// findHoles is called for a file that may have holes, or that is to get some.
func findHoles(path string, size int64, when Sparseness) (found holes, err error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if !when.applies(hasHoles(f, size)) {
		return nil, nil
	}
	buf := make([]byte, min(size, scanSize))
	for off := int64(0); off < size; {
		if data := min(size, nextData(f, off, size)); data > off {
			found.add(off, data-off)
			off = data
			continue
		}
		piece := buf[:min(size-off, scanSize)]
		if _, err := f.ReadAt(piece, off); errors.Is(err, io.EOF) {
			return nil, errors.New("its size has changed")
		} else if err != nil {
			return nil, err
		}
		found.scan(piece, off, func([]byte, int64) {})
		off += int64(len(piece))
	}
	return found, nil
}
