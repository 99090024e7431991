package locate_test

import (
	"strings"
	"testing"
	"time"

	"github.com/s5progs/s5progs/pkg/apm"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/locate"
)

// appleDisk has a partition of 100 blocks and 3 spares for each name. The
// first sends its block 5 to block 165 of the disk.
func appleDisk(t *testing.T, names ...string) *disktest.Memory {
	dev := disktest.New(1 << 20)
	m, err := apm.New(dev.Size(), disk.Sector)
	for _, name := range names {
		e := apm.NewEntry(name, apm.TypeUnix)
		e.BZB.Magic = apm.BZBMagic
		if _, err = m.Add(dev, e, apm.Space{Blocks: 100, Spares: 3}); err != nil {
			break
		}
		m.Entry(2).BZB.ABM.Ents = 8
		_, _ = dev.WriteAt([]byte{0, 0, 0, 5}, 164*disk.Sector+4)
	}
	if err != nil || m.Write(dev) != nil {
		t.Fatal("cannot make the disk", err)
	}
	return dev
}

func TestAppleSelectors(t *testing.T) {
	dev := appleDisk(t, "Root", "twin", "twin", "2", "caf\x8e")
	for selector, want := range map[string]int{
		"Root": 2, "2": 2, "3": 3, "4": 4, "5": 5, "caf\x8e": 6, `caf\x8e`: 6,
		"twin": 0, "Apple": 0, "Extra": 0, "1": 0, "Roo": 0,
	} {
		if place, err := locate.Partition(dev, selector); place.AppleEntry() != want || (err != nil) != (want == 0) {
			t.Errorf("%q selects entry %d (%v), want %d", selector, place.AppleEntry(), err, want)
		}
	}
}

func TestApplePlaceIsRemapped(t *testing.T) {
	dev := appleDisk(t, "Root")
	place, err := locate.At(dev, 64*disk.Sector)
	if err != nil || !place.IsAUX() || place.Device.Size() != 100*disk.Sector {
		t.Fatalf("got %+v, %v", place, err)
	}
	if _, err := place.Device.WriteAt([]byte("x"), 5*disk.Sector); err != nil || dev.Bytes()[165*disk.Sector] != 'x' {
		t.Errorf("the write did not reach the spare: %v", err)
	}
	if err := place.SetMade(time.Unix(0x41424344, 0)); err != nil || string(dev.Bytes()[1024+148:][:4]) != "ABCD" {
		t.Errorf("bzb_tmade is not set: %v", err)
	}

	place, _ = locate.Partition(disktest.BadSectors(dev, 164), "Root")
	if _, err := place.Device.ReadAt(make([]byte, 1), 0); err == nil || !strings.Contains(err.Error(), "alternate block map") {
		t.Errorf("reading without the map gives %v", err)
	}
}

func TestEmptyAppleMapIsRecognised(t *testing.T) {
	if content := locate.Identify(appleDisk(t)); !content.Recognised || !strings.Contains(content.Description, "Apple") {
		t.Errorf("got %+v", content)
	}
}
