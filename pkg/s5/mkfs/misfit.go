package mkfs

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/s5progs/s5progs/pkg/s5"
)

// A Limit names something that a format or a volume has only so much of.
type Limit string

// The limits.
const (
	LimitName   Limit = "name"
	LimitOwner  Limit = "owner"
	LimitType   Limit = "type"
	LimitSize   Limit = "size" // Of a file.
	LimitTime   Limit = "time"
	LimitDevice Limit = "device"
	LimitLinks  Limit = "links"
	LimitInodes Limit = "inodes"
	LimitBlocks Limit = "blocks"
)

// A Misfit is one reason why a tree cannot be stored.
type Misfit struct {
	// Path is absolute within the volume, or empty if the whole tree is meant.
	Path   string
	Limit  Limit
	Reason string
}

func (m Misfit) String() string { return strings.TrimPrefix(m.Path+": "+m.Reason, ": ") }

// A FitError lists everything that does not fit.
type FitError struct {
	Misfits []Misfit
}

func (e *FitError) Error() string {
	lines := make([]string, len(e.Misfits))
	for i, m := range e.Misfits {
		lines[i] = m.String()
	}
	return strings.Join(lines, "\n")
}

// refuse records a misfit of a file, or with nil of the whole tree.
func (p *Plan) refuse(f *placed, limit Limit, format string, args ...any) {
	p.misfits = append(p.misfits, Misfit{f.path(), limit, fmt.Sprintf(format, args...)})
}

var typeNames = map[s5.Mode]string{s5.TypeSymlink: "symbolic links", s5.TypeFIFO: "FIFOs", s5.TypeSocket: "sockets"}

// maxTarget is the longest symbolic link that SVR4 can follow.
const maxTarget = 1024

// inodeOf returns all of a file's inode but its links, size and blocks.
func (p *Plan) inodeOf(f *placed) s5.Inode {
	file, dialect := &f.node.File, p.Format().Dialect()
	n := s5.Inode{Mode: file.Mode}
	owner := file.Owner
	if p.opts.Owner != nil {
		owner = *p.opts.Owner
	}
	n.UID, n.GID = p.id(f, "uid", owner.UID), p.id(f, "gid", owner.GID)
	n.Mtime = p.time(f, "mtime", file.Mtime, s5.TimeOf(p.opts.Time))
	n.Atime, n.Ctime = p.time(f, "atime", file.Atime, n.Mtime), p.time(f, "ctime", file.Ctime, n.Mtime)
	switch t := file.Mode.Type(); {
	case !p.Format().Supports(t) && typeNames[t] != "":
		p.refuse(f, LimitType, "the %s dialect has no %s", dialect, typeNames[t])
	case !p.Format().Supports(t):
		p.refuse(f, LimitType, "the %s dialect has no files of type %#o", dialect, t)
	case t == s5.TypeSymlink && (file.Target == "" || len(file.Target) > maxTarget):
		p.refuse(f, LimitSize, "the link's target has %d bytes; it must have 1 to %d", len(file.Target), maxTarget)
	case t.IsDevice() || t == s5.TypeXenixNamed:
		if err := p.Format().SetDevice(&n, file.Major, file.Minor); err != nil {
			p.refuse(f, LimitDevice, "%v", err)
		}
	}
	return n
}

func (p *Plan) id(f *placed, kind string, id int64) uint16 {
	if id < 0 || id > math.MaxUint16 {
		p.refuse(f, LimitOwner, "%s %d is not in 0..%d", kind, id, math.MaxUint16)
	}
	return uint16(id)
}

func (p *Plan) time(f *placed, kind string, t time.Time, fallback s5.Time) s5.Time {
	if t.IsZero() {
		return fallback
	}
	if int64(s5.TimeOf(t)) != t.Unix() {
		p.refuse(f, LimitTime, "its %s, %s, is not in 1970..2106", kind, t.UTC().Format(time.DateTime))
	}
	return s5.TimeOf(t)
}
