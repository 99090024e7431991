// Package disktest provides devices for tests: in memory, failing, write-once,
// and one that replays what a power cut could leave behind.
package disktest

import (
	"io"
	"maps"
	"sync"

	"github.com/s5progs/s5progs/pkg/disk"
)

const pageSize = 4096

type page [pageSize]byte

// Memory is a sparse disk.Resizer that behaves like an image file. Wrap it in
// disk.Section for a device of fixed size.
type Memory struct {
	mu    sync.RWMutex
	size  int64
	pages map[int64]*page
	owned map[int64]bool // Pages that no clone shares.
}

// New returns a device of size zero bytes.
func New(size int64) *Memory {
	return &Memory{size: size, pages: map[int64]*page{}, owned: map[int64]bool{}}
}

// FromBytes returns a device that holds a copy of data.
func FromBytes(data []byte) *Memory {
	m := New(0)
	_, _ = m.WriteAt(data, 0)
	return m
}

// Clone returns an independent copy. It is cheap, as pages are shared until
// either side writes them.
func (m *Memory) Clone() *Memory {
	m.mu.Lock()
	defer m.mu.Unlock()
	clear(m.owned)
	return &Memory{size: m.size, pages: maps.Clone(m.pages), owned: map[int64]bool{}}
}

// Bytes returns a copy of the contents.
func (m *Memory) Bytes() []byte {
	data := make([]byte, m.Size())
	_, _ = m.ReadAt(data, 0)
	return data
}

// Size returns the length in bytes.
func (m *Memory) Size() int64 {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.size
}

// SectorSize returns 512.
func (*Memory) SectorSize() int { return disk.Sector }

// Sync does nothing.
func (*Memory) Sync() error { return nil }

// ReadAt implements io.ReaderAt.
func (m *Memory) ReadAt(p []byte, off int64) (n int, err error) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	if off < 0 {
		return 0, disk.ErrOutOfRange
	}
	if left := max(0, m.size-off); left < int64(len(p)) {
		p, err = p[:left], io.EOF
	}
	for n < len(p) {
		at := off + int64(n)
		part := p[n:min(len(p), n+pageSize-int(at%pageSize))]
		if pg := m.pages[at/pageSize]; pg != nil {
			copy(part, pg[at%pageSize:])
		} else {
			clear(part)
		}
		n += len(part)
	}
	return n, err
}

// WriteAt implements io.WriterAt, growing the device as needed.
func (m *Memory) WriteAt(p []byte, off int64) (int, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if off < 0 {
		return 0, disk.ErrOutOfRange
	}
	for n := 0; n < len(p); {
		at := off + int64(n)
		part := p[n:min(len(p), n+pageSize-int(at%pageSize))]
		if m.pages[at/pageSize] != nil || !disk.IsZero(part) {
			copy(m.own(at / pageSize)[at%pageSize:], part)
		}
		n += len(part)
		m.size = max(m.size, off+int64(n))
	}
	return len(p), nil
}

// Truncate sets the length.
func (m *Memory) Truncate(size int64) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if size < 0 {
		return disk.ErrOutOfRange
	}
	if size < m.size {
		clear(m.own(size / pageSize)[size%pageSize:])
		maps.DeleteFunc(m.pages, func(index int64, _ *page) bool { return index > size/pageSize })
		maps.DeleteFunc(m.owned, func(index int64, _ bool) bool { return index > size/pageSize })
	}
	m.size = size
	return nil
}

func (m *Memory) own(index int64) *page {
	if !m.owned[index] {
		fresh := new(page)
		if shared := m.pages[index]; shared != nil {
			*fresh = *shared
		}
		m.pages[index], m.owned[index] = fresh, true
	}
	return m.pages[index]
}
