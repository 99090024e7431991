package source

import (
	"archive/tar"
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strings"

	"github.com/s5progs/s5progs/internal/tarfile"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/locate"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

// A counter knows how far into the unpacked archive a tar.Reader has got.
type counter struct {
	r   io.Reader
	pos int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.pos += int64(n)
	return n, err
}

// Seek lets a tar.Reader skip contents. It reads on where this fails.
func (c *counter) Seek(offset int64, whence int) (pos int64, err error) {
	seeker, ok := c.r.(io.Seeker)
	if !ok {
		return 0, errors.ErrUnsupported
	}
	if pos, err = seeker.Seek(offset, whence); err == nil {
		c.pos = pos
	}
	return pos, err
}

type archive struct {
	*Files
	stream  counter
	inPlace *io.SectionReader // The archive, if members can be read where they lie.
	end     int64             // Of the last member's contents.
}

// AddTar adds the members of an archive, which may be packed by gzip or bzip2.
func (s *Files) AddTar(r io.Reader) error {
	buffered := bufio.NewReaderSize(r, scanSize)
	head, err := buffered.Peek(scanSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	} else if len(head) == 0 {
		return errors.New("it is empty, not a tar archive")
	}
	head = bytes.Clone(head)
	a := archive{Files: s}
	if err = a.open(r, buffered, head); err == nil {
		err = a.read()
	}
	switch {
	case !errors.Is(err, tar.ErrHeader) && !errors.Is(err, io.ErrUnexpectedEOF):
		return err
	case a.end > 0:
		return fmt.Errorf("the archive is damaged or cut short at byte %d (%w)", a.stream.pos, err)
	}
	return notTar(head)
}

func notTar(head []byte) error {
	const expected = "not a directory or a tar archive, plain or packed by gzip or bzip2"
	content := locate.Identify(disk.ReadOnly(bytes.NewReader(head), int64(len(head))))
	if strings.Contains(content.Description, "s5 file system") {
		return errors.New(expected + ", but an s5 file system; pipe 's5 tar' to -d -")
	} else if content.Recognised && !isPacked(head) {
		return fmt.Errorf("%s: it holds %s", expected, content.Description)
	}
	return errors.New(expected)
}

func isGzip(head []byte) bool { return bytes.HasPrefix(head, []byte("\x1f\x8b\x08")) }

func isPacked(head []byte) bool {
	return isGzip(head) || len(head) >= 10 && string(head[:3]) == "BZh" && string(head[4:10]) == "1AY&SY"
}

func (a *archive) open(r io.Reader, buffered *bufio.Reader, head []byte) (err error) {
	a.stream.r = buffered
	if isGzip(head) {
		a.stream.r, err = gzip.NewReader(buffered)
	} else if isPacked(head) {
		a.stream.r = bzip2.NewReader(buffered)
	} else if file, ok := r.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			a.inPlace = io.NewSectionReader(file, 0, info.Size())
			a.stream.r = a.inPlace
		}
	}
	return err
}

func (a *archive) read() error {
	for members := tar.NewReader(&a.stream); ; {
		h, err := members.Next()
		if errors.Is(err, io.EOF) {
			return a.finish()
		}
		if err == nil || errors.Is(err, tar.ErrInsecurePath) {
			err = a.add(h, members)
		}
		if err != nil {
			return err
		}
	}
}

func (a *archive) finish() error {
	// A sender that dies between two members leaves no other sign.
	if a.stream.pos-a.end < disk.Sector {
		return errors.New("the archive is cut short: it lacks the blocks of zeros that end one")
	}
	if err := a.readPadding(); err != nil || a.spool == nil {
		return err
	}
	return a.spool.flush()
}

// readPadding goes to the end, for the packer's checksum and the sender's last
// write. Old archivers leave junk there.
func (a *archive) readPadding() error {
	const magicAt = 257
	rest, sector := bufio.NewReaderSize(&a.stream, scanSize), make([]byte, disk.Sector)
	for warned := false; ; {
		n, err := io.ReadFull(rest, sector)
		switch {
		case a.end == 0 && !disk.IsZero(sector[:n]): // Many a disk image starts like an empty archive.
			return tar.ErrHeader
		case errors.Is(err, io.EOF), errors.Is(err, gzip.ErrHeader): // Tapes pad a gzip file.
			return nil
		case errors.Is(err, io.ErrUnexpectedEOF) && n > 0:
		case err != nil:
			return err
		case !warned && bytes.HasPrefix(sector[magicAt:], []byte("ustar")):
			a.Warnf("warning: members that follow the end of the archive are left out; 'tar -A' joins archives")
			warned = true
		}
	}
}

const (
	typeGNUDumpDir = 'D'
	typeGNULabel   = 'V'
)

var tarTypes = map[byte]s5.Mode{
	tar.TypeReg: s5.TypeRegular, tar.TypeCont: s5.TypeRegular, tar.TypeGNUSparse: s5.TypeRegular,
	tar.TypeDir: s5.TypeDir, typeGNUDumpDir: s5.TypeDir,
	tar.TypeSymlink: s5.TypeSymlink, tar.TypeChar: s5.TypeChar, tar.TypeBlock: s5.TypeBlock, tar.TypeFifo: s5.TypeFIFO,
}

func deviceNumber(n int64) uint32 { return uint32(min(uint64(n), math.MaxUint32)) }

func (a *archive) add(h *tar.Header, contents io.Reader) (err error) {
	kind, known := tarTypes[h.Typeflag]
	file := mkfs.File{
		Mode: kind | s5.Mode(h.Mode).Perm(), Owner: mkfs.Owner{UID: int64(h.Uid), GID: int64(h.Gid)},
		Atime: h.AccessTime, Mtime: h.ModTime, Ctime: h.ChangeTime,
		Target: h.Linkname, Major: deviceNumber(h.Devmajor), Minor: deviceNumber(h.Devminor),
	}
	if a.end = a.stream.pos; kind == s5.TypeRegular {
		err = a.keep(&file, h, contents)
	} else {
		_, err = io.Copy(io.Discard, contents)
		a.end = a.stream.pos
	}
	switch {
	case err != nil, h.Typeflag == tar.TypeXGlobalHeader, h.Typeflag == typeGNULabel:
	case h.Typeflag == tar.TypeLink:
		a.note(h.Name, a.Tree.Link(h.Name, h.Linkname))
	case known:
		a.note(h.Name, a.Tree.Add(h.Name, file))
	default:
		a.note(h.Name, fmt.Errorf("the member has the unknown type %q", h.Typeflag))
	}
	if a.inPlace != nil {
		a.Progress(a.stream.pos, a.inPlace.Size())
	} else {
		a.Progress(a.stream.pos, a.Capacity)
	}
	return err
}

// keep makes a member's contents readable later.
func (a *archive) keep(file *mkfs.File, h *tar.Header, contents io.Reader) (err error) {
	const slack = 64 << 20
	sparse := tarfile.IsSparse(h)
	file.Size, file.Content = h.Size, strings.NewReader("")
	if !sparse {
		a.end += min(h.Size, math.MaxInt64-a.end)
	}
	switch {
	case h.Size == 0 || h.Size > maxFileSize:
		return nil
	case a.inPlace != nil && !sparse && a.Sparse != Always:
		file.Content = io.NewSectionReader(a.inPlace, a.stream.pos, h.Size)
		return nil
	case a.spool == nil:
		if a.spool, err = newSpool(a.TempDirs); err != nil {
			return err
		}
	case a.Capacity > 0 && a.spool.size > 2*a.Capacity+slack:
		a.Overflowed = true
		return nil
	}
	file.Content, file.Holes, err = a.spool.keep(contents, h.Size, sparse || a.Sparse == Always)
	if a.end = a.stream.pos; a.Sparse == Never {
		file.Holes = nil
	}
	return err
}
