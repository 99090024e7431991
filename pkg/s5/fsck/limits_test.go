package fsck_test

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/fsck"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

// interrupter cancels a context at a device's nth write.
type interrupter struct {
	disk.Device
	left   int
	cancel func()
}

func (d *interrupter) WriteAt(p []byte, off int64) (int, error) {
	if d.left--; d.left == 0 {
		d.cancel()
	}
	return d.Device.WriteAt(p, off)
}

func TestCancellingLosesNothing(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	v := newSpecimen(r, s5.SVR4).damage(r, 8)
	cancelled := 0
	for n := 1; ; n++ {
		ctx, cancel := context.WithCancel(t.Context())
		dev := v.target.Clone()
		_, err := fsck.Check(ctx, must(s5.Open(&interrupter{dev, n, cancel}, s5.Hints{})), fsck.Options{Decide: fsck.Yes, Now: testTime})
		if cancel(); err == nil {
			break
		} else if !errors.Is(err, context.Canceled) {
			t.Fatal(err)
		}
		cancelled++
		v.checkSurvivors(t, v.target, repair(t, dev))
	}
	if cancelled < 5 {
		t.Errorf("only %d runs were cancelled", cancelled)
	}
}

func TestUnreadableBlocksAreRetired(t *testing.T) {
	for seed := range uint64(40) {
		r := rand.New(rand.NewPCG(seed, 4))
		s := newSpecimen(r, pick(r, s5.Dialects()))
		v := s.damage(r, 0)
		var sectors []int64
		for range 1 + r.IntN(8) {
			if b := v.anyBlock(); s.volume.Geometry().IsData(b) {
				sectors = append(sectors, s.format.Offset(b)/disk.Sector)
				v.write(noise(r, disk.Sector), s.format.Offset(b), "unreadable")
			}
		}
		dev := disktest.BadSectors(v.target.Clone(), sectors...)
		check(t, dev, fsck.Options{Decide: fsck.Yes, Scan: true})
		repaired, report := check(t, dev, fsck.Options{Scan: true})
		if len(report.Problems) > 0 {
			t.Fatalf("seed %d: %+v", seed, report.Problems)
		}
		s.checkSurvivors(t, v.target, repaired)
	}
}

func TestALargePlanSpillsToScratch(t *testing.T) {
	const inodes = 2400
	f, sound := must(s5.NewFormat(s5.SVR2M68K, 0, 8192)), disktest.New(0)
	must(0, mkfs.Make(sound, nil, mkfs.Options{Format: f, Size: 3 * inodes * 8192, Inodes: inodes + 200, Time: testTime}))
	raw, block := make([]byte, s5.InodeSize), make([]byte, 8)
	for i := range inodes { // Each file has a loop, and a block that all share.
		n, own := s5.Inode{Mode: s5.TypeRegular, Links: 1, Size: 1 << 20}, s5.Block(1000+i)
		n.Addr[s5.DirectAddrs] = own
		f.EncodeInode(raw, &n)
		f.SetIndirect(block, 0, own)
		f.SetIndirect(block, 1, 999)
		must(sound.WriteAt(raw, f.InodeOffset(s5.Ino(10+i))))
		must(sound.WriteAt(block, f.Offset(own)))
	}
	must(sound.WriteAt([]byte("shared"), f.Offset(999)))
	inMemory, spilled, scratch := sound.Clone(), sound.Clone(), disktest.New(0)
	check(t, inMemory, fsck.Options{Decide: fsck.Yes, Force: true}) // Damage so regular looks like a misreading.
	if _, again := check(t, inMemory, fsck.Options{}); again.Remaining > 0 {
		t.Errorf("a second run finds %v", again.Counts)
	}
	check(t, spilled, fsck.Options{Decide: fsck.Yes, Force: true, Scratch: func() (disk.Device, error) { return scratch, nil }})
	if scratch.Size() == 0 || !bytes.Equal(inMemory.Bytes(), spilled.Bytes()) {
		t.Errorf("the scratch device has %d bytes, or the results differ", scratch.Size())
	}
}
