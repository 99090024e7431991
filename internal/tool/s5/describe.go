package s5

import (
	"fmt"
	"time"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/pkg/s5"
)

// A fileType has a type's names: in a long listing, in JSON and in a sentence.
type fileType struct {
	letter    byte
	key, noun string
}

var fileTypes = map[s5.Mode]fileType{
	s5.TypeRegular:          {'-', "file", "regular file"},
	s5.TypeDir:              {'d', "directory", "directory"},
	s5.TypeSymlink:          {'l', "symlink", "symbolic link"},
	s5.TypeChar:             {'c', "char", "character device"},
	s5.TypeBlock:            {'b', "block", "block device"},
	s5.TypeFIFO:             {'p', "fifo", "FIFO"},
	s5.TypeSocket:           {'s', "socket", "socket"},
	s5.TypeXenixNamed:       {'n', "xenix-named", "Xenix semaphore or shared data file"},
	s5.TypeMultiplexedChar:  {'m', "multiplexed-char", "multiplexed character device"},
	s5.TypeMultiplexedBlock: {'m', "multiplexed-block", "multiplexed block device"},
}

func typeOf(mode s5.Mode) fileType {
	if t, ok := fileTypes[mode.Type()]; ok {
		return t
	}
	return fileType{'?', "unknown", "file of unknown type"}
}

func unknownType(mode s5.Mode) error {
	return fmt.Errorf("%w: the mode %#o has no known type", s5.ErrDamaged, mode)
}

// modeString returns a mode as ls -l shows it.
func modeString(mode s5.Mode) string {
	text := []byte("?rwxrwxrwx")
	text[0] = typeOf(mode).letter
	for i := range 9 {
		if mode&(0o400>>i) == 0 {
			text[1+i] = '-'
		}
	}
	for i, letters := range []string{"sS", "sS", "tT"} {
		if at := &text[3+3*i]; mode&(0o4000>>i) != 0 && *at == 'x' {
			*at = letters[0]
		} else if mode&(0o4000>>i) != 0 {
			*at = letters[1]
		}
	}
	return string(text)
}

type fileJSON struct {
	Path   cli.Name  `json:"path,omitempty"`
	Inode  s5.Ino    `json:"inode"`
	Type   string    `json:"type"`
	Mode   string    `json:"mode"`
	Links  uint16    `json:"links"`
	UID    uint16    `json:"uid"`
	GID    uint16    `json:"gid"`
	Size   int64     `json:"size"`
	Atime  time.Time `json:"atime"`
	Mtime  time.Time `json:"mtime"`
	Ctime  time.Time `json:"ctime"`
	Target cli.Name  `json:"target,omitempty"`
	Major  *uint32   `json:"major,omitempty"`
	Minor  *uint32   `json:"minor,omitempty"`
}

func (r *reader) describe(name string, info *s5.Info) fileJSON {
	n := &info.Inode
	file := fileJSON{
		Path: cli.Name(name), Inode: info.Ino, Type: typeOf(n.Mode).key, Mode: fmt.Sprintf("%04o", n.Mode.Perm()),
		Links: n.Links, UID: n.UID, GID: n.GID, Size: info.Size(),
		Atime: n.Atime.Time().UTC(), Mtime: n.Mtime.Time().UTC(), Ctime: n.Ctime.Time().UTC(),
	}
	if n.Mode.IsDevice() {
		file.Major, file.Minor = &info.Major, &info.Minor
	}
	if n.Mode.Type() == s5.TypeSymlink {
		target, _ := r.linkTarget(name, info)
		file.Target = cli.Name(target)
	}
	return file
}

// field prints a line of a report.
func field(c *cli.Context, label, format string, args ...any) {
	c.Printf("%-13s %s\n", label+":", fmt.Sprintf(format, args...))
}

func fullTime(t time.Time) string { return t.Local().Format(time.DateTime + " -0700") }
