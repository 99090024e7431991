package fsck_test

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/internal/dev/testenv"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/fsck"
)

// eachSoundDisk cuts out each sound volume of the corpus that is under 8 MiB.
func eachSoundDisk(t *testing.T, test func(*testing.T, *specimen)) {
	for _, row := range testenv.CorpusTable(t, "s5/INDEX.tsv") {
		offset, size := must(strconv.Atoi(row["offset"])), must(strconv.Atoi(row["blocks"]))*must(strconv.Atoi(row["block_size"]))
		if row["condition"] == "sound" && size < 8<<20 {
			t.Run(row["image"], func(t *testing.T) {
				t.Parallel()
				image := testenv.Corpus(t, "s5/"+row["image"]+".img.gz")
				test(t, describeVolume(disktest.FromBytes(image[offset:][:size]), s5.Hints{}))
			})
		}
	}
}

// Real disks have aged free lists, stale data and little room, which fresh
// volumes lack.
func TestRealDisksSurviveDamage(t *testing.T) {
	eachSoundDisk(t, func(t *testing.T, s *specimen) {
		for seed := range *volumes / 50 {
			t.Run(fmt.Sprint(seed), func(t *testing.T) {
				r := rand.New(rand.NewPCG(uint64(seed), 6))
				v := s.damage(r, 1+r.IntN(6))
				t.Logf("%v %+v, damaged in:\n%s", v.format, v.volume.Geometry(), strings.Join(v.log, "\n"))
				if !v.refused() && !v.leftFull(t) {
					v.checkSurvivors(t, v.target, repair(t, v.target.Clone()))
				}
			})
		}
	})
}

// leftFull reports whether a repair runs out of blocks, and requires that it has
// then destroyed nothing.
func (v *vandal) leftFull(t *testing.T) bool {
	dev := v.target.Clone()
	if _, report := check(t, dev, fsck.Options{Decide: fsck.Yes}); report.Remaining == 0 || report.FreeBlocks > 0 {
		return false
	}
	after := must(s5.Open(dev, s5.Hints{}))
	for _, o := range v.files {
		if v.survived(o, v.target) && !bytes.Equal(must(io.ReadAll(after.OpenInfo(must(after.Describe(s5.Entry{Ino: o.Ino}))))), o.content) {
			t.Errorf("%q has changed", o.path)
		}
	}
	return true
}

// Cutting the volume down to the image would make the loss permanent.
func TestATruncatedImageIsNeverRepaired(t *testing.T) {
	eachSoundDisk(t, func(t *testing.T, s *specimen) {
		for size := s.dev.Size() - disk.Sector; size > disk.Sector; size = size * 3 / 4 {
			dev := disktest.Record(s.dev.Clone())
			must(0, dev.Memory.Truncate(size))
			v, err := s5.Open(dev, s5.Hints{})
			if err != nil {
				continue
			}
			if _, err := fsck.Check(t.Context(), v, fsck.Options{Decide: fsck.Yes}); err == nil || dev.Writes() > 0 {
				t.Fatalf("cut to %d bytes, it is repaired as %v %+v", size, v.Format(), v.Survey().Geometry())
			}
			if _, report := check(t, dev, fsck.Options{}); report.Remaining != report.Counts[fsck.Truncated] {
				t.Fatalf("cut to %d bytes, it has other damage: %+v", size, report.Counts)
			}
		}
	})
}
