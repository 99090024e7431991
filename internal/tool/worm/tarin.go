package worm

import (
	"archive/tar"
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/internal/scratch"
	"github.com/s5progs/s5progs/internal/tarfile"
	"github.com/s5progs/s5progs/pkg/worm"
)

// A tarSource gathers the members of an archive. A transaction must know all
// its sizes before it starts, so what cannot be read twice goes to a temporary
// file.
type tarSource struct {
	fitter
	v *volume

	input    io.ReadCloser
	seekable *os.File // The input, if members can be read where they lie.
	spool    *scratch.File
	spooled  int64

	members []*member
	byPath  map[string]*member
}

type member struct {
	worm.Header
	data *io.SectionReader
	// link is the path that a symbolic link leads to.
	link string
}

func (t *tarSource) close() {
	if t.input != nil {
		_ = t.input.Close()
	}
	t.spool.Close()
}

func (t *tarSource) gather() (source, error) {
	name := t.v.c.String("tar")
	var err error
	if t.input, err = t.v.c.OpenInput(name); err != nil {
		return source{}, err
	}
	if name == "-" {
		name = "standard input"
	}
	if err := t.scan(); err != nil {
		if errors.Is(err, tar.ErrHeader) || errors.Is(err, io.ErrUnexpectedEOF) {
			err = fmt.Errorf("is not a tar archive, or is damaged or cut short (%w)", err)
		}
		return source{}, fmt.Errorf("%s: %w; nothing was written", name, err)
	}
	t.warn(t.v.c)
	return t.source(), nil
}

// stream returns the archive, unpacked if need be.
func (t *tarSource) stream() (io.Reader, error) {
	buffered := bufio.NewReaderSize(t.input, 64<<10)
	head, err := buffered.Peek(3)
	if len(head) == 0 && errors.Is(err, io.EOF) {
		return nil, errors.New("is empty, not a tar archive")
	} else if string(head) == "\x1f\x8b\x08" {
		return gzip.NewReader(buffered)
	}
	if file, ok := t.input.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			t.seekable = file
			_, err := file.Seek(0, io.SeekStart)
			return file, err
		}
	}
	return buffered, nil
}

func (t *tarSource) scan() error {
	stream, err := t.stream()
	if err != nil {
		return err
	}
	t.byPath = map[string]*member{}
	for archive := tar.NewReader(stream); ; {
		h, err := archive.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err == nil || errors.Is(err, tar.ErrInsecurePath) {
			err = t.add(h, archive)
		}
		if err != nil {
			return err
		}
	}
	if t.seekable == nil { // For gzip's checksum, and the sender's last write.
		_, err = io.Copy(io.Discard, stream)
	}
	return err
}

func (t *tarSource) add(h *tar.Header, contents io.Reader) (err error) {
	name := h.Name
	if h.Typeflag == tar.TypeDir && name != "" {
		name = trimSlashes(name)
	}
	m := &member{Header: t.header(name, 0, h.FileInfo().Mode(), int64(h.Uid), int64(h.Gid), h.ModTime)}
	switch h.Typeflag {
	case tar.TypeXGlobalHeader, 'V': // The latter is a label.
		return nil
	case tar.TypeDir:
	case tar.TypeReg, tar.TypeCont, tar.TypeGNUSparse:
		m.Size = h.Size
		m.data, err = t.keep(h, contents)
	case tar.TypeSymlink:
		if m.link = h.Linkname; !path.IsAbs(m.link) {
			m.link = path.Join(path.Dir(name), m.link)
		}
		if !strings.HasPrefix(m.link+"/", "../") { // Otherwise it leaves the archive.
			m.link = worm.Path(m.link)
		}
	case tar.TypeLink:
		first := t.byPath[worm.Path(h.Linkname)]
		if first == nil {
			t.v.leaveOut(name, fmt.Errorf("is a link to %s, which is not a file in the archive", h.Linkname))
			return nil
		}
		*m = *first
		m.Name = name
	default:
		t.v.leaveOut(name, errSpecial)
		return nil
	}
	t.members, t.byPath[worm.Path(name)] = append(t.members, m), m
	return err
}

// keep returns a member's contents in a form that can be read later.
func (t *tarSource) keep(h *tar.Header, contents io.Reader) (_ *io.SectionReader, err error) {
	switch {
	case h.Size > worm.MaxFileSize:
		return nil, fmt.Errorf("%s: %d bytes is %w: a file must be under 2 GiB", h.Name, h.Size, worm.ErrLimit)
	case t.seekable != nil && !tarfile.IsSparse(h):
		offset, err := t.seekable.Seek(0, io.SeekCurrent)
		return io.NewSectionReader(t.seekable, offset, h.Size), err
	case t.spooled+h.Size > t.v.Info().Blocks*int64(t.v.Info().BlockSize):
		return nil, errors.New("holds more than the whole volume can")
	case t.spool == nil:
		if t.spool, err = scratch.New(); err != nil {
			return nil, err
		}
	}
	if _, err := io.Copy(t.spool, contents); err != nil {
		return nil, cli.About(h.Name, err)
	}
	t.spooled += h.Size
	return io.NewSectionReader(t.spool, t.spooled-h.Size, h.Size), nil
}

// follow returns the member that a symbolic link leads to, or nil.
func (t *tarSource) follow(m *member) *member {
	const maxLinks = 40
	for range maxLinks {
		if m == nil || m.link == "" {
			return m
		}
		m = t.byPath[m.link]
	}
	return nil
}

// source keeps the last member of each name, as unpacking would.
func (t *tarSource) source() source {
	byName := map[string]*member{}
	var files []worm.Header
	for _, m := range slices.Backward(t.members) {
		if byName[m.Name] != nil {
			continue
		}
		target := t.follow(m)
		if target == nil {
			t.v.leaveOut(m.Name, errors.New("is a symbolic link to nothing in the archive"))
			continue
		}
		h := target.Header
		h.Name = m.Name
		files, byName[m.Name] = append(files, h), target
	}
	slices.Reverse(files)
	return source{files, func(h *worm.Header) (io.ReadCloser, error) {
		return io.NopCloser(io.NewSectionReader(byName[h.Name].data, 0, h.Size)), nil
	}}
}
