package worm

import (
	"archive/tar"
	"bufio"
	"errors"
	"io"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/pkg/worm"
)

var tarCommand = cli.Command{
	Name:     "tar",
	Summary:  "write files to standard output as a tar archive",
	Synopsis: []string{"[-f TARGET] [--at WHEN] [-r] ID [NAME...]"},
	Description: `
Without names, tar takes every file. Names are made relative, so that unpacking
them cannot leave a directory. worm write --tar reads an archive.`,
	Examples:    []string{"worm tar -f archive.img archivea | gzip > archive.tar.gz"},
	Flags:       flags(belowFlag, atFlag, salvageFlag),
	MinOperands: 1, MaxOperands: cli.Any,
	Run: func(c *cli.Context) error {
		if c.StdoutIsTerminal() {
			return cli.Usagef("standard output is a terminal; redirect the archive to a file or a pipe")
		}
		return withVolume(c, c.Operands[0], cli.Read, (*volume).tar)
	},
}

const copyBufferSize = 256 << 10

func (v *volume) tar() error {
	entries, err := v.named(v.c.Operands[1:], notFound)
	if len(v.c.Operands) == 1 {
		entries, err = v.everything()
	}
	if err != nil {
		return err
	}
	archive, contents := tar.NewWriter(v.c.Stdout), bufio.NewReaderSize(nil, copyBufferSize)
	err = v.deliver(entries, func(e worm.Entry, path string) error {
		contents.Reset(v.Reader(e))
		return v.addToArchive(archive, e, path, contents)
	})
	if err != nil {
		return err
	}
	return cli.About("standard output", archive.Close())
}

// addToArchive fails only if the archive cannot be written.
func (v *volume) addToArchive(archive *tar.Writer, e worm.Entry, path string, contents *bufio.Reader) error {
	h := &tar.Header{Name: path, Size: e.Size, Mode: unixMode(e.Mode), Uid: int(e.UID), Gid: int(e.GID), ModTime: e.ModTime, Format: tar.FormatGNU}
	if e.Mode.IsDir() {
		h.Typeflag, h.Name, h.Size = tar.TypeDir, path+"/", 0
		return cli.About("standard output", archive.WriteHeader(h))
	}
	// Damage to a small file shows before it is too late to leave it out.
	if _, err := contents.Peek(1); err != nil && !errors.Is(err, io.EOF) {
		v.fail(v.explain(err))
		return nil
	}
	if err := archive.WriteHeader(h); err != nil {
		return cli.About("standard output", err)
	}
	n, err := contents.WriteTo(archive)
	if errors.Is(err, worm.ErrDamaged) {
		v.fail(v.explain(err))
		_, err = io.CopyN(archive, zeros{}, e.Size-n)
	}
	return cli.About("standard output", err)
}

// zeros fills out a member whose size is already promised.
type zeros struct{}

func (zeros) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}
