package mkfs_test

import (
	"fmt"
	"io/fs"
	"log"
	"strings"

	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

func Example() {
	const motd = "Welcome.\n"
	var tree mkfs.Tree
	if err := tree.Add("etc/motd", mkfs.File{Mode: 0o644, Content: strings.NewReader(motd), Size: int64(len(motd))}); err != nil {
		log.Fatal(err)
	}
	floppy := disktest.New(1440 << 10)
	if err := mkfs.Make(floppy, &tree, mkfs.Options{Name: "root"}); err != nil {
		log.Fatal(err)
	}

	volume, err := s5.Open(floppy, s5.Hints{})
	if err != nil {
		log.Fatal(err)
	}
	text, _ := fs.ReadFile(volume, "etc/motd")
	fmt.Printf("%v: %s", volume.Format(), text)
	// Output: svr4, le, 1024-byte blocks: Welcome.
}
