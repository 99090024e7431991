package disktest

import (
	"errors"
	"fmt"
	"sync"

	"github.com/s5progs/s5progs/pkg/disk"
)

// ErrRewrite is the error of a device from WriteOnce.
var ErrRewrite = errors.New("already written")

// WriteOnce returns dev as a medium that refuses, with ErrRewrite, a write to
// any 512-byte sector that was written through it or is not all zeros.
func WriteOnce(dev disk.Device) disk.Device {
	return &writeOnce{Device: dev, written: map[int64]bool{}}
}

type writeOnce struct {
	disk.Device
	mu      sync.Mutex
	written map[int64]bool
}

func (w *writeOnce) WriteAt(p []byte, off int64) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	first, end := off/disk.Sector, (off+int64(len(p))+disk.Sector-1)/disk.Sector
	old := make([]byte, (end-first)*disk.Sector)
	disk.Salvage(w.Device, old, first*disk.Sector)
	for s := first; s < end; s++ {
		if w.written[s] || !disk.IsZero(old[(s-first)*disk.Sector:][:disk.Sector]) {
			return 0, fmt.Errorf("sector %d: %w", s, ErrRewrite)
		}
	}
	for s := first; s < end; s++ {
		w.written[s] = true
	}
	return w.Device.WriteAt(p, off)
}
