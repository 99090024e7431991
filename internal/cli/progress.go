package cli

import (
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
)

// A Progress shows a bar once its work has taken a second, if standard error
// is a terminal. Its methods are safe for concurrent use.
type Progress struct {
	mu      sync.Mutex
	c       *Context
	label   string
	started time.Time
	bar     *progressbar.ProgressBar
}

// StartProgress begins timing a piece of work. Call Done at its end.
func (c *Context) StartProgress(label string) *Progress {
	c.progress.erase()
	c.progress = &Progress{c: c, label: label, started: time.Now()}
	return c.progress
}

// Set reports that done of total units are finished.
func (p *Progress) Set(done, total int64) {
	if !p.c.terminal.err || total <= 0 || time.Since(p.started) < time.Second {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	const steps = 1000
	if p.bar == nil {
		p.bar = progressbar.NewOptions(steps, progressbar.OptionSetWriter(p.c.stderr),
			progressbar.OptionSetDescription(p.label), progressbar.OptionSetPredictTime(false),
			progressbar.OptionSetElapsedTime(false), progressbar.OptionThrottle(100*time.Millisecond))
	}
	_ = p.bar.Set(min(steps-1, int(float64(done)/float64(total)*steps)))
}

// Done removes the bar.
func (p *Progress) Done() { p.erase() }

func (p *Progress) erase() {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.bar != nil {
		_ = p.bar.Clear()
		p.bar = nil
	}
}
