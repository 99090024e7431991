package locate_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/s5progs/s5progs/internal/dev/testenv"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/label"
	"github.com/s5progs/s5progs/pkg/locate"
)

func labelImage(t *testing.T, name string) disk.Device {
	return disktest.FromBytes(testenv.Corpus(t, "label/"+name+".img.gz"))
}

func TestLettersAndMBRNumbers(t *testing.T) {
	for _, c := range []struct {
		image, selector string
		start, sectors  int64
	}{
		{"vax", "b", 4096, 1024},
		{"sparc64", "h", 7680, 512},
		{"i386-mbr", "a", 2048, 4096},
		{"i386-mbr", "2b", 6144, 2048},
		{"i386-mbr", "1", 63, 1985},
		{"amd64-bare", "a", 2048, 4096},
		{"freebsd-mkimg-mbr", "a", 17, 8192},
		{"util-linux-dos+bsd", "e", 7936, 4864},
		{"util-linux-bsd", "e", 256, 4864},
		{"util-linux-fdisk-1_0.BE", "a", 4096, 2049},
	} {
		place, err := locate.Partition(labelImage(t, c.image), c.selector)
		if want := (disk.Extent{Offset: c.start * 512, Length: c.sectors * 512}); err != nil || place.Extent != want {
			t.Errorf("%s, partition %s: %v, %v; want %v", c.image, c.selector, place.Extent, err, want)
		}
	}
}

func TestDamagedLabelIsNamed(t *testing.T) {
	if _, err := locate.Partition(labelImage(t, "parted-bsd"), "a"); !errors.Is(err, label.ErrChecksum) {
		t.Errorf("got %v", err)
	}
}

func TestLabelExtents(t *testing.T) {
	for image, want := range map[string][]disk.Extent{
		"vax":                {{Offset: 64, Length: 340}},
		"util-linux-dos+bsd": {{Offset: 3932672, Length: 244}, {Offset: 446, Length: 66}},
	} {
		if got := locate.LabelExtents(labelImage(t, image)); !slices.Equal(got, want) {
			t.Errorf("%s: %v, want %v", image, got, want)
		}
	}
}
