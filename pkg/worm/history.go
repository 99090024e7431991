package worm

import (
	"fmt"
	"slices"
	"time"
)

// A Kind says what a transaction was for. Its values are stored on volumes.
type Kind uint8

// The kinds of transaction.
const (
	KindUnknown Kind = iota
	KindFormat
	KindLabel
	KindWrite
	KindRemove
	KindRename
	KindIndex
	// KindRepair cancels the incomplete transaction before it.
	KindRepair
)

var kindNames = [...]string{"unknown", "mkfs", "label", "write", "rm", "mv", "btree", "repair"}

// String returns the name of the command that makes such a transaction.
func (k Kind) String() string {
	if int(k) >= len(kindNames) {
		k = KindUnknown
	}
	return kindNames[k]
}

// A Transaction is one link of a volume's chain.
type Transaction struct {
	// Number counts from 0, which made the volume.
	Number int
	// Kind is inferred for what the original tools wrote.
	Kind Kind
	Time time.Time
	// Block is its superblock, the first of its Blocks.
	Block  Block
	Blocks int64
	// ID and Comment are the volume's labels from then on.
	ID, Comment string
	// Incomplete means that it was never finished, and has no effect.
	Incomplete  bool
	HasChecksum bool
}

// Log returns the transactions, oldest first.
func (v *Volume) Log() ([]Transaction, error) {
	c, err := v.chain()
	if err != nil {
		return nil, err
	}
	log := make([]Transaction, len(c.links))
	for i := range c.links {
		l := &c.links[i]
		log[i] = Transaction{
			Number: i, Kind: v.kind(i, l), Time: l.time(), Block: l.Self, Blocks: int64(l.Next - l.Self),
			ID: l.ID.String(), Comment: l.Comment.String(), Incomplete: l.incomplete, HasChecksum: l.marked(),
		}
	}
	return log, nil
}

func (v *Volume) kind(number int, l *link) Kind {
	switch {
	case l.Ext.Kind != KindUnknown:
		return l.Ext.Kind
	case l.Inodes > 0 && l.InodesAt > l.Self+1:
		return KindWrite
	case l.Inodes > 0:
		records, _ := appendMetadata(nil, v.dev, &l.superblock)
		return kindWithoutData(records)
	case l.guessed:
		return KindUnknown
	case number == 0:
		return KindFormat
	case l.Next > l.Self+1:
		return KindIndex
	case l.InodesAt == 0:
		return KindLabel
	}
	return KindWrite
}

func kindWithoutData(records []record) Kind {
	switch firstLive := slices.IndexFunc(records, func(r record) bool { return r.block >= 0 }); {
	case len(records) == 0:
		return KindUnknown
	case firstLive < 0:
		return KindRemove
	case firstLive > 0:
		return KindRename
	}
	return KindWrite
}

func (v *Volume) chainThrough(number int) ([]link, error) {
	c, err := v.chain()
	if err != nil {
		return nil, err
	}
	if number < 0 || number >= len(c.links) {
		return nil, fmt.Errorf("there is no transaction %d: they run from 0 to %d", number, len(c.links)-1)
	}
	return c.links[: number+1 : number+1], nil
}

// Changes returns the files that a transaction wrote or deleted, in its order.
func (v *Volume) Changes(number int) ([]Entry, error) {
	links, err := v.chainThrough(number)
	if err != nil || !links[number].effective() {
		return nil, err
	}
	records, problem := appendMetadata(nil, v.dev, &links[number].superblock)
	if problem != nil && !v.opts.Salvage {
		return nil, problem
	}
	changes := make([]Entry, 0, len(records))
	for i := range records {
		if records[i].flags&filler == 0 {
			changes = append(changes, records[i].entry())
		}
	}
	return changes, nil
}

// At returns a read-only view of the volume as a transaction left it.
func (v *Volume) At(number int) (*Volume, error) {
	links, err := v.chainThrough(number)
	if err != nil {
		return nil, err
	}
	then := &chain{links: links}
	for _, p := range v.loadedChain().passed {
		if p.Block <= then.last().Self {
			then.passed = append(then.passed, p)
		}
	}
	view := &Volume{dev: v.dev, opts: v.opts, start: v.start, past: true}
	view.chain = func() (*chain, error) { return then, nil }
	view.forgetFiles()
	return view, nil
}
