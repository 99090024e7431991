package worm

import (
	"cmp"
	"context"
	"errors"
	"io"
	"time"
)

// ErrSizeChanged is the Failure of a file whose contents were longer or shorter
// than its Header said.
var ErrSizeChanged = errors.New("changed size while it was being read")

// A Batch is the files of one transaction.
type Batch struct {
	// Files are stored in this order. Of two with one name, the later wins.
	Files []Header
	// Open returns the contents of Files[i]. It is called from several
	// goroutines at once, and not for empty files.
	Open func(i int) (io.ReadCloser, error)
	// Time is that of the transaction.
	Time time.Time
	// Progress, if set, is told how many bytes are written, by one goroutine
	// at a time.
	Progress func(done, total int64)
}

// A Failure is a file of a Batch that could not be read.
type Failure struct {
	Index int
	Err   error
}

// Write stores a batch in one transaction. What the format or the volume cannot
// hold is refused before anything is written.
//
// A file that cannot be read, or has changed size, is left out and returned as
// a Failure; any earlier version of it stays, and the other files are stored.
// After an error or a cancellation no file is stored, but the space that was
// reserved for them may be spent.
func (v *Volume) Write(ctx context.Context, batch Batch) ([]Failure, error) {
	if err := cmp.Or(v.Writable(), context.Cause(ctx)); err != nil || len(batch.Files) == 0 {
		return nil, err
	}
	records, dataBlocks := make([]record, len(batch.Files)), int64(0)
	var refusals []error
	for i := range records {
		var err error
		if records[i], err = newRecord(&batch.Files[i]); err != nil {
			refusals = append(refusals, err)
		}
		dataBlocks += v.g.blocks(int64(records[i].size))
	}
	if len(refusals) > 0 {
		return nil, errors.Join(refusals...)
	}
	c := &copier{v: v, batch: batch, records: records, total: v.g.bytes(dataBlocks)}
	err := v.transact(KindWrite, records, dataBlocks, batch.Time, func(next Block) error {
		for i := range records {
			records[i].block, records[i].flags = next, hasChecksum
			next = Block(records[i].end(v.g))
		}
		if err := c.run(ctx); err != nil {
			return err
		}
		return c.fillIn()
	})
	return c.failures, err
}
