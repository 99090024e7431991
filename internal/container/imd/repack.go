package imd

import (
	"bytes"
	"cmp"
	"fmt"
	"io"

	"github.com/s5progs/s5progs/pkg/disk"
)

// Repack writes the file again with other contents of the same size. Only the
// records of sectors that differ are replaced, and those then count as read
// cleanly.
func (f *File) Repack(w io.Writer, contents []byte) error {
	old := make([]byte, f.Size())
	if err := disk.ReadFull(f.Lenient, old, 0); err != nil {
		return err
	}
	changed := map[sectorID][]byte{}
	for _, s := range f.sectors {
		switch data := contents[s.Offset:s.End()]; {
		case bytes.Equal(data, old[s.Offset:s.End()]):
		case s.record.size == 0:
			return fmt.Errorf("cylinder %d, head %d, sector %d has been written, but the original has no such sector", s.Cylinder, s.Head, s.Number)
		default:
			changed[s.record.sectorID] = data
		}
	}
	var copied int64
	var err error
	copyUpTo := func(end int64) {
		if err == nil {
			_, err = io.Copy(w, io.NewSectionReader(f.file, copied, end-copied))
		}
	}
	damage := parse(f.file, f.start, func(r record) {
		if data := changed[r.sectorID]; len(data) == r.size {
			if copyUpTo(r.at - 1); err == nil {
				_, err = w.Write(r.kind.encode(data))
			}
			copied = r.end()
		}
	})
	copyUpTo(f.file.Size())
	return cmp.Or(damage, err)
}

// encode returns a clean record of data, with t's mark of deleted data.
func (t recordType) encode(data []byte) []byte {
	kind := normal
	if t.deleted() {
		kind = deleted
	}
	if bytes.Count(data, data[:1]) == len(data) {
		kind, data = kind+1, data[:1]
	}
	return append([]byte{byte(kind)}, data...)
}
