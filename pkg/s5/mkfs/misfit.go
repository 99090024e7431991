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

// check refuses what a file's inode cannot hold.
func (p *Plan) check(f *placed) {
	n, format := f.node, p.Format()
	for i, id := range [...]int64{p.ownerOf(n).UID, p.ownerOf(n).GID} {
		if id < 0 || id > math.MaxUint16 {
			p.refuse(f, LimitOwner, "%cid %d is not in 0..%d", "ug"[i], id, math.MaxUint16)
		}
	}
	for i, t := range [...]seconds{n.atime, n.mtime, n.ctime} {
		if t != noTime && (t < 0 || t > math.MaxUint32) {
			p.refuse(f, LimitTime, "its %ctime, %s, is not in 1970..2106", "amc"[i], time.Unix(int64(t), 0).UTC().Format(time.DateTime))
		}
	}
	switch t := n.mode.Type(); {
	case !format.Supports(t) && typeNames[t] != "":
		p.refuse(f, LimitType, "the %s dialect has no %s", format.Dialect(), typeNames[t])
	case !format.Supports(t):
		p.refuse(f, LimitType, "the %s dialect has no files of type %#o", format.Dialect(), t)
	case t == s5.TypeSymlink && (n.size == 0 || n.size > maxTarget):
		p.refuse(f, LimitSize, "the link's target has %d bytes; it must have 1 to %d", n.size, maxTarget)
	case n.size > format.MaxFileSize():
		p.refuse(f, LimitSize, "it has %d bytes; the limit is %d", n.size, format.MaxFileSize())
	case n.hasNumbers():
		if err := format.SetDevice(new(s5.Inode), n.major, n.minor); err != nil {
			p.refuse(f, LimitDevice, "%v", err)
		}
	}
}
