package s5

import (
	"archive/tar"
	"fmt"
	"slices"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
)

var tarCommand = cli.Command{
	Name:     "tar",
	Summary:  "write files to standard output as a tar archive",
	Synopsis: []string{"TARGET [PATH...]"},
	Description: `
The archive keeps owners, modes, all three times, hard links, devices and holes,
and needs no privilege to make. Without a PATH it holds the whole volume. Bytes
that cannot be read are reported, and stored as zeros.`,
	Examples: []string{
		"s5 tar disk.img | gzip > disk.tar.gz",
		"# Convert a volume to another dialect.",
		"s5 tar a.img | mkfs.s5 -d - --dialect 3b2 b.img",
	},
	Flags:       readingFlags(cli.Flag{Name: "no-sparse", Usage: "store holes as zeros, for a tar that does not know sparse files"}),
	MinOperands: 1, MaxOperands: cli.Any,
	Run: func(c *cli.Context) error {
		if c.StdoutIsTerminal() {
			return cli.Usagef("standard output is a terminal; redirect the archive to a file or a pipe")
		}
		return reading(writeTar)(c)
	},
}

var tarTypes = map[s5.Mode]byte{
	s5.TypeRegular: tar.TypeReg, s5.TypeDir: tar.TypeDir, s5.TypeSymlink: tar.TypeSymlink, s5.TypeFIFO: tar.TypeFifo,
	s5.TypeChar: tar.TypeChar, s5.TypeBlock: tar.TypeBlock, s5.TypeMultiplexedChar: tar.TypeChar, s5.TypeMultiplexedBlock: tar.TypeBlock,
}

type archiver struct {
	*reader
	out         *spooler
	sparse      bool
	header      []byte
	runs        []disk.Extent
	firstName   []string // By inode.
	incomplete  []*contents
	progress    *cli.Progress
	done, total int64
}

func writeTar(r *reader) error {
	a := &archiver{
		reader: r, sparse: !r.c.Bool("no-sparse"), firstName: make([]string, int(r.volume.Inodes())+1),
		progress: r.c.StartProgress("archiving"), total: r.usedBytes(),
	}
	defer a.progress.Done()
	a.out = newSpooler(r.c.Stdout, r.volume.Device(), func(file *contents, length int64, cause error) {
		file.lose(length, cause)
		a.incomplete = append(a.incomplete, file)
	})
	r.beforeWarning = a.out.pause
	if r.walkAll(r.operands, a.add) == nil {
		a.out.addBytes(tarZeros[:])
	}
	err := a.out.close()
	for _, file := range a.incomplete {
		r.reportLoss(file)
	}
	return cli.About("standard output", err)
}

// add fails only if the archive cannot be written.
func (a *archiver) add(name string, info *s5.Info) error {
	m, ok := a.memberFor(name, info)
	if !ok {
		return nil
	}
	if first := a.firstName[info.Ino]; first != "" {
		m.kind, m.link = tar.TypeLink, first
	} else if !info.IsDir() {
		a.firstName[info.Ino] = name
	}
	if m.kind == tar.TypeReg {
		a.addRegular(&m, a.open(absolute(name), info))
	} else {
		a.addHeader(&m)
	}
	return a.out.err
}

// memberFor returns false, having said why, for a file that has to be left out.
func (a *archiver) memberFor(name string, info *s5.Info) (m member, ok bool) {
	m = member{name: name, inode: &info.Inode, major: info.Major, minor: info.Minor}
	kind := info.Inode.Mode.Type()
	switch m.kind, ok = tarTypes[kind]; {
	case !kind.Known():
		a.lose(absolute(name), unknownType(info.Inode.Mode))
	case !ok:
		a.warn(absolute(name), fmt.Errorf("left out: tar has no type for a %s", typeOf(kind).noun))
	case max(m.major, m.minor) > maxTarDevice:
		a.lose(absolute(name), fmt.Errorf("%w: the device number %d, %d is impossible", s5.ErrDamaged, m.major, m.minor))
		return m, false
	case kind == s5.TypeMultiplexedChar || kind == s5.TypeMultiplexedBlock:
		a.warn(absolute(name), fmt.Errorf("stored as a plain device: tar has no type for a %s", typeOf(kind).noun))
	case kind == s5.TypeDir:
		m.name += "/"
	case kind == s5.TypeSymlink:
		m.link, ok = a.linkTarget(absolute(name), info)
	}
	return m, ok
}

func (a *archiver) addHeader(m *member) {
	a.header = m.appendTo(a.header[:0])
	a.out.addBytes(a.header)
}

func (a *archiver) addRegular(m *member, file *contents) {
	m.size, a.runs = file.size, file.appendRuns(a.runs[:0])
	sparse := a.sparse && slices.ContainsFunc(a.runs, isHole)
	if sparse {
		m.makeSparse(a.runs)
	}
	a.addHeader(m)
	for _, run := range a.runs {
		if !sparse || !isHole(run) {
			a.out.addRun(file, run)
			a.done += run.Length
			a.progress.Set(a.done, a.total)
		}
	}
	a.out.addBytes(tarPadding(m.size))
	if file.cause != nil {
		a.incomplete = append(a.incomplete, file)
	}
}
