package disktest

import (
	"iter"
	"math/rand/v2"
	"sync"

	"github.com/s5progs/s5progs/pkg/disk"
)

// A Recorder is a Memory that remembers its writes and syncs, so that a test
// can run a job once and then visit what a power cut could have left.
type Recorder struct {
	*Memory
	mu     sync.Mutex
	start  *Memory
	events []event
}

// An event is a write, or with no data a change of size.
type event struct {
	off    int64
	data   []byte
	synced bool // A Sync followed before the next event.
}

// Record starts recording changes, which also reach m.
func Record(m *Memory) *Recorder { return &Recorder{Memory: m, start: m.Clone()} }

// Writes returns the number of writes and changes of size so far.
func (r *Recorder) Writes() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.events)
}

func (r *Recorder) add(e event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.events = append(r.events, e)
}

// WriteAt implements io.WriterAt.
func (r *Recorder) WriteAt(p []byte, off int64) (int, error) {
	n, err := r.Memory.WriteAt(p, off)
	if n > 0 {
		// A medium stores whole sectors, with what earlier writes put in them.
		start := off - off%disk.Sector
		whole := make([]byte, (off+int64(n)-start+disk.Sector-1)/disk.Sector*disk.Sector)
		held, _ := r.ReadAt(whole, start)
		r.add(event{off: start, data: whole[:held]})
	}
	return n, err
}

// Truncate sets the length.
func (r *Recorder) Truncate(size int64) error {
	r.add(event{off: size})
	return r.Memory.Truncate(size)
}

// Sync marks the writes so far as durable.
func (r *Recorder) Sync() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if n := len(r.events); n > 0 {
		r.events[n-1].synced = true
	}
	return nil
}

// PowerCuts yields, for each n from 1 to Writes, two states that a cut just
// after write n could leave. In the first, every write so far has arrived. In
// the second, each sector written since the last Sync has arrived or not, as
// seed decides. The caller may change the states.
func (r *Recorder) PowerCuts(seed uint64) iter.Seq2[int, *Memory] {
	return func(yield func(int, *Memory) bool) {
		random := rand.New(rand.NewPCG(seed, 0))
		complete, durable, unsynced := r.start.Clone(), r.start.Clone(), 0
		for i, e := range r.events {
			e.apply(complete, func() bool { return true })
			partial := durable.Clone()
			for _, e := range r.events[unsynced : i+1] {
				// Whole writes are lost or kept more often than torn.
				odds := []float64{0, 1, 0.5}[random.IntN(3)]
				e.apply(partial, func() bool { return random.Float64() < odds })
			}
			if !yield(i+1, complete.Clone()) || !yield(i+1, partial) {
				return
			}
			if e.synced {
				durable, unsynced = complete.Clone(), i+1
			}
		}
	}
}

func (e event) apply(m *Memory, arrives func() bool) {
	if e.data == nil && arrives() {
		_ = m.Truncate(e.off)
	}
	for off, data := e.off, e.data; len(data) > 0; {
		n := min(len(data), disk.Sector)
		if arrives() {
			_, _ = m.WriteAt(data[:n], off)
		}
		off, data = off+int64(n), data[n:]
	}
}
