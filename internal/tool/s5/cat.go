package s5

import (
	"fmt"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/pkg/s5"
)

var catCommand = cli.Command{
	Name:        "cat",
	Summary:     "write files to standard output",
	Synopsis:    []string{"TARGET PATH...", "-i TARGET INODE..."},
	Description: "Bytes that cannot be read are reported, and written as zeros.",
	Examples:    []string{"s5 cat disk.img /etc/passwd", "# A file that has lost its name.", "s5 cat -i disk.img 417 > found"},
	Flags:       readingFlags(inodeFlag),
	MinOperands: 2, MaxOperands: cli.Any,
	Run: reading((*reader).cat),
}

func (r *reader) cat() error {
	buf := make([]byte, copyBufferSize)
	return r.eachOperand(true, func(name string, info *s5.Info) error {
		if kind := info.Inode.Mode.Type(); kind != s5.TypeRegular {
			r.fail(name, fmt.Errorf("is a %s, not a regular file", typeOf(kind).noun))
			return nil
		}
		file := r.open(name, info)
		for off := int64(0); off < file.size; off += int64(len(buf)) {
			part := buf[:min(int64(len(buf)), file.size-off)]
			file.fill(part, off)
			if _, err := r.c.Stdout.Write(part); err != nil {
				return cli.About("standard output", err)
			}
		}
		r.reportLoss(file)
		return nil
	})
}
