package edit

import "github.com/s5progs/s5progs/pkg/disk"

const batchSize = 1 << 20

// A batch joins adjacent writes, and syncs only if it has written.
type batch struct {
	dev      disk.Device
	off      int64
	data     []byte
	unsynced bool
}

func (b *batch) write(p []byte, off int64) error {
	if off != b.off+int64(len(b.data)) || len(b.data)+len(p) > batchSize {
		if err := b.flush(); err != nil {
			return err
		}
		b.off = off
	}
	b.data = append(b.data, p...)
	return nil
}

func (b *batch) flush() error {
	if len(b.data) == 0 {
		return nil
	}
	_, err := b.dev.WriteAt(b.data, b.off)
	b.data, b.unsynced = b.data[:0], true
	return err
}

func (b *batch) sync() error {
	if err := b.flush(); err != nil || !b.unsynced {
		return err
	}
	b.unsynced = false
	return b.dev.Sync()
}

func (e *Editor) write(p []byte, off int64) {
	if len(p) > 0 && e.Begin() == nil {
		e.fail(e.out.write(p, off))
	}
}

func (e *Editor) flush() {
	if e.err == nil {
		e.fail(e.out.flush())
	}
}

// barrier makes earlier writes durable before any later one is made.
func (e *Editor) barrier() {
	if e.err == nil {
		e.fail(e.out.sync())
	}
}
