package fsck

import (
	"errors"
	"io"
	"strings"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/pkg/s5/fsck"
)

// A questioner puts each problem to the person at the terminal.
type questioner struct {
	c        *cli.Context
	cancel   func(error)
	standing map[fsck.Code]fsck.Decision
}

func (q *questioner) ask(p fsck.Problem) fsck.Decision {
	kind := p.Code.Kind()
	if decision, ok := q.standing[p.Code]; ok {
		return decision
	}
	if kind.Repair == "" || kind.Safe && q.c.Bool("quiet") {
		return fsck.Repair
	}
	q.c.Notef("%s\n", describe(p))
	for {
		answer, err := q.c.Ask("    " + strings.ToUpper(kind.Repair[:1]) + kind.Repair[1:] + "? [y,n,a,s,q,?] ")
		if errors.Is(err, io.EOF) {
			q.c.Notef("\n")
		}
		if err != nil {
			answer = "q"
		}
		switch strings.ToLower(answer) {
		case "y", "yes":
			return fsck.Repair
		case "n", "no":
			return fsck.Leave
		case "a", "all":
			q.standing[p.Code] = fsck.Repair
			return fsck.Repair
		case "s", "skip":
			q.standing[p.Code] = fsck.Leave
			return fsck.Leave
		case "q", "quit":
			q.cancel(cli.ErrInterrupted)
			return fsck.Stop
		}
		q.c.Notef("    y: yes   n: no   a: yes to all of this kind   s: skip all of this kind\n" +
			"    q: quit. Nothing is written until every question is answered.\n")
	}
}
