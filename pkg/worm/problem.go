package worm

import (
	"errors"
	"fmt"
)

// Errors that callers may test with errors.Is. A name that the volume lacks is
// fs.ErrNotExist.
var (
	ErrNotVolume = errors.New("not a worm volume")
	ErrDamaged   = errors.New("the volume is damaged")
	ErrIndexed   = errors.New("the volume is indexed, and so closed to writing")
	ErrFull      = errors.New("the volume is full")
	ErrNotBlank  = errors.New("not blank")
	// ErrLimit is for a name, size, time or label that the format cannot hold.
	ErrLimit = errors.New("beyond what a worm volume can hold")
)

// A Code names a kind of Problem. Codes never change their meaning.
type Code string

// The kinds of Problem.
const (
	// CodeSuperblock is a superblock that is unreadable, blank, malformed or
	// fails its checksum, or that makes the chain loop or leave the volume.
	CodeSuperblock Code = "superblock"
	// CodeLost is a range of blocks whose files salvage could not recover.
	CodeLost Code = "lost"
	// CodeIncomplete is a transaction that was begun and never finished.
	CodeIncomplete Code = "incomplete"
	// CodeCounters is a superblock whose counters disagree.
	CodeCounters Code = "counters"
	// CodeMetadata is a transaction whose inodes or names are damaged.
	CodeMetadata Code = "metadata"
	// CodeExtent is a file whose data is not where data can be.
	CodeExtent Code = "extent"
	// CodeData is a file that is unreadable or fails its checksum.
	CodeData Code = "data"
	// CodeIndex is an index that is damaged or disagrees with the chain.
	CodeIndex Code = "index"
)

// A Problem is one piece of damage. As an error, it matches ErrDamaged.
type Problem struct {
	Code  Code
	Block Block
	// Name is the file concerned, if any.
	Name    string
	Message string
}

func (p *Problem) Error() string {
	if p.Name != "" {
		return fmt.Sprintf("%s: block %d: %s", p.Name, p.Block, p.Message)
	}
	return fmt.Sprintf("block %d: %s", p.Block, p.Message)
}

// Is reports whether target is ErrDamaged.
func (*Problem) Is(target error) bool { return target == ErrDamaged }

func problemf(code Code, at Block, format string, args ...any) *Problem {
	return &Problem{Code: code, Block: at, Message: fmt.Sprintf(format, args...)}
}

func (p *Problem) about(name string) *Problem {
	p.Name = name
	return p
}

// orNil keeps a nil *Problem from becoming an error that is not nil.
func (p *Problem) orNil() error {
	if p == nil {
		return nil
	}
	return p
}
