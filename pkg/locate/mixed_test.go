package locate_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/locate"
	"github.com/s5progs/s5progs/pkg/s5"
)

// bsdLabel is a little-endian label with a partition for each span.
func bsdLabel(partitions ...span) []byte {
	const magic = 0x82564557
	p := make([]byte, 148+16*8)
	for at, value := range map[int]uint32{0: magic, 40: 512, 44: 32, 48: 4, 52: 32, 56: 128, 60: 4096, 132: magic} {
		le.PutUint32(p[at:], value)
	}
	le.PutUint16(p[138:], 8)
	for i, s := range partitions {
		le.PutUint32(p[148+16*i:], s.length)
		le.PutUint32(p[152+16*i:], s.start)
		p[160+16*i] = s.kind
	}
	var sum uint16
	for at := 0; at < len(p); at += 2 {
		sum ^= le.Uint16(p[at:])
	}
	le.PutUint16(p[136:], sum)
	return p
}

func TestMBRWithLabelAndVTOC(t *testing.T) {
	dev := disktest.New(2 << 20)
	put(dev, 0, mbrSector(0, 0, span{0xa9, 64, 1000}, span{0x63, 1100, 1000}, span{0x83, 3000, 500}))
	put(dev, 65, bsdLabel(span{4, 128, 400}, span{}, span{0, 64, 1000}, span{0, 0, 4096}, span{4, 3000, 500}))
	put(dev, 1129, vtocSector(1100, 100, span{}, span{2, 1200, 400}))
	for _, start := range []int64{128, 1200, 3000} {
		put(dev, start, volume(s5.SVR4, 0, small))
	}
	expect(t, dev, "a@128 c@64 d@0 e@3000 s1@1200 1@64 2@1100 3@3000", "", "--partition a", "--partition s1", "--partition e")
}

func TestPartitionsThatStartTogether(t *testing.T) {
	dev := disktest.New(2 << 20)
	put(dev, 1, bsdLabel(span{4, 128, 2000}, span{4, 128, 100}, span{0, 0, 4096}, span{4, 128, 500}))
	if place := must(locate.At(dev, 128*disk.Sector)); place.Selector != "b" {
		t.Errorf("with no volume, the offset picks %v", place)
	}
	put(dev, 128, volume(s5.SVR4, 0, small))
	expect(t, dev, "a@128 b@128 c@0 d@128", "", "--partition d")
	if place := must(locate.At(dev, 128*disk.Sector)); place.Selector != "d" {
		t.Errorf("the offset picks %v", place)
	}
}

func TestSelectorThatTwoTablesUse(t *testing.T) {
	dev := appleDisk(t, "twin", "twin")
	must(dev.WriteAt(mbrSector(0, 0, span{0x83, 900, 100}, span{0x83, 1000, 400})[446:], 446))
	put(dev, 1000, volume(s5.SVR4, 0, small))
	expect(t, dev, "apple:2@64 3@168 1@900 mbr:2@1000", "", "--partition mbr:2")
	if _, err := locate.Partition(dev, "2"); err == nil || !strings.Contains(err.Error(), `"apple:2", "mbr:2"`) {
		t.Errorf("2 gives %v", err)
	}
	for selector, sector := range map[string]int64{"mbr:2": 1000, "apple:2": 64, "mbr:1": 900} {
		if place := must(locate.Partition(dev, selector)); place.Offset != sector*disk.Sector {
			t.Errorf("%s is at byte %d", selector, place.Offset)
		}
	}
}

func TestVolumeOverAStaleTable(t *testing.T) {
	dev := disktest.FromBytes(volume(s5.SVR4, 0, 1<<20))
	put(dev, 0, mbrSector(0, 0, span{0x63, 63, 1000}))
	expect(t, dev, "1@63", "", "--offset 0")

	// Without its superblock it is the volume that may be the leftover.
	wipe(dev, 1, 1)
	if _, err := locate.Volumes(dev, s5.Hints{}); !errors.Is(err, s5.ErrNoVolume) || !strings.Contains(err.Error(), "--offset 0") {
		t.Errorf("got %v", err)
	}
	checkScan(t, dev, "--offset 0")
}

func TestVolumeLongerThanItsPartition(t *testing.T) {
	dev := disktest.New(1 << 20)
	put(dev, 0, mbrSector(0, 0, span{0x63, 63, 60}))
	put(dev, 63, volume(s5.SVR4, 0, small))
	confined := must(locate.Volumes(dev, s5.Hints{}))[0]
	if confined.Place.Device.Size() != 60*disk.Sector {
		t.Errorf("the volume has %d bytes to write to", confined.Place.Device.Size())
	}
	wide, ok := locate.Unconfined(dev, confined, s5.Hints{})
	if _, err := wide.Place.Device.WriteAt([]byte{1}, 0); !ok || !errors.Is(err, disk.ErrReadOnly) {
		t.Errorf("unconfined: %v; a write gives %v", ok, err)
	}
	checkPayload(t, wide)
	checkScan(t, dev, "--offset 32256")
}

func TestIdentify(t *testing.T) {
	floppy := disktest.New(1440 << 10)
	put(floppy, 36, volume(s5.Xenix, 0, small))
	for want, dev := range map[string]disk.Device{
		"nothing: it is empty":      disktest.New(0),
		"all zeros":                 disktest.New(4096),
		"data of no known format":   disktest.FromBytes(junk(5, 4096)),
		"a qcow2 image":             disktest.FromBytes([]byte("QFI\xfb")),
		"a partition table (vhb)":   unixPCDisk(),
		"a partition table (divvy)": divvyDisk(4, 2, 204),
		"an s5 file system (xenix, le, 1024-byte blocks) at byte 18432": floppy,
		"unreadable sectors from byte 1024":                             disktest.BadSectors(disktest.New(4096), 2),
	} {
		if got := locate.Identify(dev).Description; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
