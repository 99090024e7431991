package fsck_test

import (
	"io"
	"math/rand/v2"
	"testing"

	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/fsck"
)

// FuzzRepair reads its input as edits to a sound volume, four bytes each: which
// metadata sector, an offset of two bytes in it, and a value. Whole images as
// input would be too long for the fuzzer to change to any effect.
func FuzzRepair(f *testing.F) {
	var specimens []*specimen
	for i, dialect := range s5.Dialects() {
		specimens = append(specimens, newSpecimen(rand.New(rand.NewPCG(uint64(i), 9)), dialect))
		f.Add(uint8(i), []byte{0, 1, 0xf8, 0, 3, 0, 76, 9, 20, 0, 0, 2})
	}
	f.Fuzz(func(t *testing.T, which uint8, edits []byte) {
		s := specimens[int(which)%len(specimens)]
		dev, sectors := s.dev.Clone(), s.metadataSectors()
		for ; len(edits) >= 4; edits = edits[4:] {
			must(dev.WriteAt(edits[3:4], sectors[int(edits[0])%len(sectors)]+int64(edits[1]&1)<<8+int64(edits[2])))
		}
		v, err := s5.Open(dev, s5.Hints{})
		if err != nil {
			return
		}
		_ = v.Walk(".", func(_ string, info *s5.Info, _ error) error {
			if info != nil {
				_, _ = io.CopyN(io.Discard, v.OpenInfo(info), 1<<16)
			}
			return nil
		})
		must(fsck.Check(t.Context(), v, fsck.Options{}))
		report, err := fsck.Check(t.Context(), v, fsck.Options{Decide: fsck.Yes, Now: testTime})
		if err != nil || report.Remaining > 0 { // It looks truncated, or is full.
			return
		}
		if _, again := check(t, dev, fsck.Options{}); len(again.Problems) > 0 {
			t.Fatalf("repaired %+v\nbut a second run finds %+v", report.Problems, again.Problems)
		}
	})
}

func (s *specimen) metadataSectors() (offsets []int64) {
	for off := int64(512); off < s.format.InodeOffset(s5.Ino(len(s.byPath)+2)); off += 512 {
		offsets = append(offsets, off)
	}
	for _, o := range append(s.dirs[:len(s.dirs):len(s.dirs)], s.files...) {
		for _, ref := range o.blocks {
			if ref.Level > 0 || o.IsDir() {
				offsets = append(offsets, s.format.Offset(ref.Block))
			}
		}
	}
	return append(offsets, s.format.Offset(s.volume.Superblock().Free.Blocks[0]))
}
