package s5

import (
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/edit"
)

var (
	modeFlag  = cli.Flag{Name: "mode", Letter: "m", Value: "MODE", Usage: "the permissions, as for chmod"}
	ownerFlag = cli.Flag{Name: "owner", Value: "UID:GID", Usage: "the owner and group, as for chown"}
)

var mkdirCommand = cli.Command{
	Name:        "mkdir",
	Summary:     "make directories",
	Synopsis:    []string{"[-p] [-m MODE] TARGET PATH..."},
	Description: "A directory has mode 0755 and belongs to root, unless the flags say otherwise.",
	Examples:    []string{"s5 mkdir -p disk.img /usr/local/bin", "s5 mkdir -m 1777 disk.img /tmp"},
	Flags: writingFlags(
		cli.Flag{Name: "parents", Letter: "p", Usage: "make missing parents, and accept a directory that exists"}, modeFlag, ownerFlag),
	MinOperands: 2, MaxOperands: cli.Any,
	Run: withOverrides(func(w *writer, o overrides) error {
		return w.each(w.operands, func(operand string) error {
			if w.c.Bool("parents") {
				return w.mkdirAll(operand, o)
			}
			return w.create(operand, edit.File{Mode: newDirectory}, o)
		})
	}),
}

const newDirectory = s5.TypeDir | 0o755

func (w *writer) create(operand string, f edit.File, o overrides) error {
	p, err := w.placeOf(operand)
	if err != nil {
		return err
	}
	ino, err := w.Create(p.dir, p.name, f)
	if err != nil {
		return err
	}
	return w.override(ino, o)
}

func (w *writer) mkdirAll(operand string, o overrides) error {
	trimmed := strings.TrimRight(operand, "/")
	f, err := w.file(w.Resolve(trimmed))
	switch {
	case err == nil && !f.Mode.IsDir():
		return errors.New("it already exists, and is not a directory")
	case !errors.Is(err, fs.ErrNotExist):
		return err
	}
	if err := w.mkdirAll(trimmed[:strings.LastIndex(trimmed, "/")+1], overrides{owner: o.owner}); err != nil {
		return err
	}
	if _, err := w.Resolve(trimmed); err == nil { // It ends in "." or "..".
		return nil
	}
	return w.create(trimmed, edit.File{Mode: newDirectory}, o)
}

var mknodCommand = cli.Command{
	Name:     "mknod",
	Summary:  "make a device or a FIFO",
	Synopsis: []string{"[-m MODE] TARGET PATH b|c MAJOR MINOR", "[-m MODE] TARGET PATH p"},
	Description: `
The type is b for a block device, c for a character device or p for a FIFO. It
has mode 0644 and belongs to root, unless the flags say otherwise. As in
mknod(1), a number with a leading 0 is octal, and with 0x hexadecimal.`,
	Examples:    []string{"s5 mknod -m 666 disk.img /dev/null c 2 2"},
	Flags:       writingFlags(modeFlag, ownerFlag),
	MinOperands: 3, MaxOperands: 5,
	Run: func(c *cli.Context) error {
		f, err := parseNode(c.Operands[2], c.Operands[3:])
		if err != nil {
			return cli.Usagef("%w", err)
		}
		return withOverrides(func(w *writer, o overrides) error { return w.check(w.operands[0], w.create(w.operands[0], f, o)) })(c)
	},
}

func parseNode(letter string, numbers []string) (edit.File, error) {
	kind, ok := map[string]s5.Mode{"b": s5.TypeBlock, "c": s5.TypeChar, "u": s5.TypeChar, "p": s5.TypeFIFO}[letter]
	f := edit.File{Mode: kind | 0o644}
	switch {
	case !ok:
		return f, fmt.Errorf("the type %q is not b, c or p", letter)
	case kind == s5.TypeFIFO && len(numbers) > 0:
		return f, errors.New("a FIFO has no device numbers")
	case kind != s5.TypeFIFO && len(numbers) < 2:
		return f, errors.New("a device needs a major and a minor number")
	}
	for i, text := range numbers {
		n, err := strconv.ParseUint(text, 0, 32)
		if err != nil {
			return f, fmt.Errorf("%q is not a device number", text)
		}
		*[]*uint32{&f.Major, &f.Minor}[i] = uint32(n)
	}
	return f, nil
}
