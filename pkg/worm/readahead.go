package worm

import "github.com/s5progs/s5progs/pkg/disk"

// A readAhead serves one pass along the chain. Where transactions are small, it
// reads many of them at once; where they are large, only what is asked for. It
// does not see later writes, and is not safe for concurrent use.
type readAhead struct {
	disk.Device
	window []byte
	start  int64 // Of the window.
	last   int64 // Where the last read began.
	streak int64 // How many reads in a row were close to the one before.
	// failed is the end of a window that could not be read, and is not tried again.
	failed int64
}

func (r *readAhead) ReadAt(p []byte, off int64) (int, error) {
	const near, longest, patience = 16 << 10, 256 << 10, 8
	if r.streak++; max(off-r.last, r.last-off) > near {
		r.streak = 0
	}
	r.last = off
	holds := func() bool { return r.start <= off && off+int64(len(p)) <= r.start+int64(len(r.window)) }
	if size := min(r.streak*near/2, longest, r.Size()-off); !holds() && r.streak >= patience && off >= r.failed && size > int64(len(p)) {
		if r.window == nil {
			r.window = make([]byte, longest)
		}
		if r.start, r.window = off, r.window[:size]; disk.ReadFull(r.Device, r.window, off) != nil {
			r.window, r.failed = r.window[:0], off+size
		}
	}
	if holds() {
		return copy(p, r.window[off-r.start:]), nil
	}
	return r.Device.ReadAt(p, off)
}
