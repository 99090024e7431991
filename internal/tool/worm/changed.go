package worm

import (
	"bytes"
	"io"

	"github.com/s5progs/s5progs/internal/parallel"
	"github.com/s5progs/s5progs/pkg/worm"
)

// dropUnchanged compares contents, so that neither a time nor a checksum can
// mislead it, and a damaged copy is written again.
func (v *volume) dropUnchanged(src *source) error {
	if _, err := v.Entries(""); err != nil {
		return err
	}
	progress := v.c.StartProgress("comparing")
	defer progress.Done()
	same := make([]bool, len(src.files))
	parallel.ForWorkers(len(same), func() func(int) {
		const size = 128 << 10
		ours, theirs := make([]byte, size), make([]byte, size)
		return func(i int) {
			same[i] = v.holds(src, &src.files[i], ours, theirs)
			progress.Set(int64(i), int64(len(same)))
		}
	})
	changed := src.files[:0]
	for i, h := range src.files {
		if !same[i] {
			changed = append(changed, h)
		}
	}
	src.files, v.written.Unchanged = changed, len(same)-len(changed)
	return nil
}

func (v *volume) holds(src *source, h *worm.Header, ours, theirs []byte) bool {
	e, err := v.Lookup(h.Name)
	if err != nil || e.Size != h.Size || e.Mode != h.Mode || e.UID != h.UID || e.GID != h.GID {
		return false
	}
	file, err := src.open(h)
	if err != nil {
		return false
	}
	defer file.Close()
	stored := v.Reader(e)
	for left := h.Size; left > 0; left -= int64(len(ours)) {
		n := min(left, int64(len(ours)))
		_, ourErr := io.ReadFull(stored, ours[:n])
		_, theirErr := io.ReadFull(file, theirs[:n])
		if ourErr != nil || theirErr != nil || !bytes.Equal(ours[:n], theirs[:n]) {
			return false
		}
	}
	return true
}
