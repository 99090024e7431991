package badblk

import (
	"errors"
	"fmt"

	"github.com/s5progs/s5progs/cmd/internal/cli"
)

type report struct {
	Target    cli.Name   `json:"target"`
	Scanned   int64      `json:"blocks_scanned"`
	Unhandled int        `json:"unhandled"`
	Blocks    []*finding `json:"blocks"`
}

// print writes the report, and fails if a bad block is left.
func (j *job) print(r report, failure error) error {
	lost := 0
	for _, f := range r.Blocks {
		if f.State == stateBad {
			r.Unhandled++
		}
		if f.DataLost && f.Holds != holdsNothing {
			lost++
		}
	}
	if j.Bool(cli.JSONFlag.Name) {
		r.Blocks = append([]*finding{}, r.Blocks...)
		failure = errors.Join(failure, j.PrintJSON(r))
	} else {
		j.printLines(r)
	}
	if lost > 0 {
		j.warnf("blocks whose data is lost, and now zeros: %d; run fsck.s5, and restore the files named", lost)
	}
	switch {
	case failure != nil || r.Unhandled == 0:
		return failure
	case repairs(j.Context):
		return fmt.Errorf("%s: bad blocks that cannot be remapped: %d", j.target.Path, r.Unhandled)
	case namesBlocks(j.Context):
		return fmt.Errorf("%s: bad blocks: %d; nothing was changed, but without -r they are remapped", j.target.Path, r.Unhandled)
	}
	return fmt.Errorf("%s: bad blocks: %d; nothing was changed, but --fix remaps them", j.target.Path, r.Unhandled)
}

func (j *job) printLines(r report) {
	for _, f := range r.Blocks {
		j.Printf("%s\n", f)
	}
	if !namesBlocks(j.Context) {
		j.Printf("%s: blocks scanned: %d, bad: %d\n", r.Target, r.Scanned, len(r.Blocks))
	} else if len(r.Blocks) == 0 {
		j.Printf("%s: no bad blocks were given\n", r.Target)
	}
	groups := byArea(r.Blocks)
	for _, a := range j.areas {
		if a.alt != nil && len(groups[a]) > 0 {
			j.Printf("%s spares left: %d of %d\n", cli.Name(a.Selector), a.alt.Left(), a.alt.Layout().Spares())
		}
	}
}
