package locate_test

import (
	"path"
	"slices"
	"strconv"
	"testing"

	"github.com/s5progs/s5progs/internal/dev/testenv"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/locate"
	"github.com/s5progs/s5progs/pkg/s5"
)

// eachImage runs a test on every s5 image of the corpus, with the offsets of
// its volumes.
func eachImage(t *testing.T, test func(t *testing.T, image []byte, offsets []int64)) {
	offsets := map[string][]int64{}
	for _, row := range testenv.CorpusVolumes(t) {
		offset, _ := strconv.ParseInt(row["offset"], 10, 64)
		offsets[row["file"]] = append(offsets[row["file"]], offset)
	}
	for name, want := range offsets {
		t.Run(path.Base(name), func(t *testing.T) { test(t, testenv.Corpus(t, name), want) })
	}
}

func offsetsOf(volumes []locate.Volume) (offsets []int64) {
	for _, v := range volumes {
		offsets = append(offsets, v.Place.Offset)
	}
	return offsets
}

func TestCorpusVolumesAreFound(t *testing.T) {
	eachImage(t, func(t *testing.T, image []byte, want []int64) {
		// Only a scan finds a second volume that no table lists.
		found, err := locate.Volumes(disktest.FromBytes(image), s5.Hints{})
		if got := offsetsOf(found); !slices.Equal(got, want[:1]) {
			t.Errorf("found %v (%v), want %v", got, err, want[:1])
		}
	})
}

func TestASecondVolumeIsNotPassedOverInSilence(t *testing.T) {
	eachImage(t, func(t *testing.T, image []byte, offsets []int64) {
		if dev := disktest.FromBytes(image); len(offsets) > 1 {
			if found, err := locate.Volumes(dev, s5.Hints{}); err != nil || len(locate.Unaccounted(dev, found[0])) == 0 {
				t.Errorf("nothing hints at the volume at byte %d (%v)", offsets[1], err)
			}
		}
	})
}
