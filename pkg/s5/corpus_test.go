package s5_test

import (
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/google/go-cmp/cmp"

	"github.com/s5progs/s5progs/internal/dev/testenv"
	"github.com/s5progs/s5progs/internal/printable"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/s5"
)

type specimen struct {
	row     map[string]string
	dev     disk.Device
	listing string // The corpus file that lists the volume; it may not exist.
}

func eachSpecimen(t *testing.T, test func(*testing.T, specimen)) {
	volumes := map[string]int{}
	for _, row := range testenv.CorpusTable(t, "s5/INDEX.tsv") {
		name := row["image"]
		if volumes[name]++; volumes[name] > 1 {
			name += "." + strconv.Itoa(volumes[name])
		}
		t.Run(name, func(t *testing.T) {
			image := disktest.FromBytes(testenv.Corpus(t, "s5/"+row["image"]+".img.gz"))
			offset, _ := strconv.ParseInt(row["offset"], 10, 64)
			test(t, specimen{row, disk.Section(image, offset, image.Size()), "s5/" + name + ".files.tsv"})
		})
	}
}

func (s specimen) open(t *testing.T) *s5.Volume {
	t.Helper()
	v, err := s5.Open(s.dev, s5.Hints{})
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func (s specimen) format() string {
	dialect := s.row["layout"]
	if dialect == "svr4" && s.row["order"] == "be" {
		dialect = "3b2"
	}
	return fmt.Sprintf("%s, %s, %s-byte blocks", dialect, s.row["order"], s.row["block_size"])
}

func (s specimen) checkListing(t *testing.T, v *s5.Volume) {
	if _, err := os.Stat(testenv.CorpusPath(t, s.listing)); err != nil {
		return
	}
	want := strings.Split(strings.TrimSpace(string(testenv.Corpus(t, s.listing))), "\n")[1:]
	slices.Sort(want)
	if diff := cmp.Diff(want, listing(t, v)); diff != "" {
		t.Error(diff)
	}
}

func listing(t *testing.T, v *s5.Volume) (lines []string) {
	err := v.Walk(".", func(path string, info *s5.Info, err error) error {
		if err != nil || path == "." {
			return err
		}
		content, n := "-", info.Inode
		switch {
		case n.Mode.IsDevice():
			content = fmt.Sprintf("%d,%d", info.Major, info.Minor)
		case n.Mode.Type() == s5.TypeSymlink:
			content, err = v.ReadLink(path)
		case n.Mode.Type() == s5.TypeRegular:
			sum := sha256.New()
			_, err = io.Copy(sum, v.OpenInfo(info))
			content = fmt.Sprintf("%x", sum.Sum(nil))
		}
		lines = append(lines, fmt.Sprintf("/%s\t%d\t%06o\t%d\t%d\t%d\t%d\t%d\t%s",
			printable.Name(path), info.Ino, n.Mode, n.Links, n.UID, n.GID, n.Size, n.Mtime, content))
		return err
	})
	if err != nil {
		t.Error(err)
	}
	slices.Sort(lines)
	return lines
}

func TestCorpusIsRecognisedAndListed(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen) {
		v := s.open(t)
		got := fmt.Sprintf("%v; %d blocks, %d inodes", v.Format(), v.Geometry().Blocks, v.Inodes())
		if want := fmt.Sprintf("%s; %s blocks, %s inodes", s.format(), s.row["blocks"], s.row["inodes"]); got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
		if surveyed := v.Survey(); surveyed != v && !strings.Contains(s.row["condition"], "out of range") {
			t.Errorf("a survey changes %+v to %+v", v.Geometry(), surveyed.Geometry())
		}
		s.checkListing(t, v)
	})
}

func TestCorpusIsReadWithoutItsSuperblocks(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen) {
		whole := s.open(t)
		super := whole.Format().SuperblockExtent()
		if err := disk.Zero(s.dev, super.Offset, super.Length); err != nil {
			t.Fatal(err)
		}
		v := s.open(t)
		if d := v.Format().Dialect(); d != whole.Format().Dialect() && d != s5.SVR4 && d != s5.ATT3B2 {
			t.Errorf("%v is taken for %s, which is neither right nor a default", whole.Format(), d)
		}
		if !v.SuperblockLost() || v.Format().Order() != whole.Format().Order() || v.Format().BlockSize() != whole.Format().BlockSize() {
			t.Fatalf("%v is taken for %v", whole.Format(), v.Format())
		}
		// No more than one piece of the free list may be annexed.
		if got, want := v.Geometry().Blocks, whole.Geometry().Blocks; got > want+100 {
			t.Errorf("the volume grew from %d to %d blocks", want, got)
		}
		s.checkListing(t, v)
	})
}

func TestCorpusConformsToIOFS(t *testing.T) {
	for name, expected := range map[string]string{"svr4-mkfs-be-512": "usr/lib/big", "pcix-1.0-maint": "boots/hdprimary"} {
		v, err := s5.Open(disktest.FromBytes(testenv.Corpus(t, "s5/"+name+".img.gz")), s5.Hints{})
		if err == nil {
			err = fstest.TestFS(v, expected)
		}
		if err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

var _ fs.ReadLinkFS = (*s5.Volume)(nil)
