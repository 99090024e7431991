package locate_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/locate"
	"github.com/s5progs/s5progs/pkg/s5"
)

const small = 400 * disk.Sector

// unixPCDisk has a volume in slice 2, from track 8. Its sector 35, the fourth
// of track 10, is bad, and stands in the spare of track 9.
func unixPCDisk() *disktest.Memory {
	dev := disktest.FromBytes(junk(2, 80*17*disk.Sector))
	put(dev, 0, homeBlock(0, 4, 8))
	wipe(dev, 2, 2)
	put(dev, 2, []byte{8: 0, 2, 0, 2*17 + 3, 0, 9, 0, 0})
	for i, sector := range slices.Collect(slices.Chunk(volume(s5.UnixPC, 0, 72*16*disk.Sector), disk.Sector)) {
		if i == 35 {
			put(dev, 9*17+16, sector)
		} else {
			put(dev, int64(8*17+i/16*17+i%16), sector)
		}
	}
	return dev
}

func TestUnixPCSparesAreSkippedAndUsed(t *testing.T) {
	dev := unixPCDisk()
	expect(t, dev, "0@0 1@68 2@136", "", "--partition 2")
	place := must(locate.At(dev, 136*disk.Sector))
	got := make([]byte, place.Device.Size())
	if err := disk.ReadFull(place.Device, got, 0); err != nil || !bytes.Equal(got, volume(s5.UnixPC, 0, 72*16*disk.Sector)) {
		t.Fatalf("the slice is misread (%v)", err)
	}

	before := dev.Bytes()
	must(place.Device.WriteAt(junk(3, len(got)), 0))
	for sector, now := range slices.Collect(slices.Chunk(dev.Bytes(), disk.Sector)) {
		inSlice := sector >= 136 && sector%17 != 16 && sector != 10*17+3 || sector == 9*17+16
		if changed := !bytes.Equal(now, before[sector*disk.Sector:][:disk.Sector]); changed != inSlice {
			t.Errorf("sector %d: changed is %v", sector, changed)
		}
	}
}

func TestUnixPCDamage(t *testing.T) {
	dev := unixPCDisk()
	wipe(dev, 137, 1)
	expect(t, dev, "0@0 1@68 2@136", "", "--partition 2")
	if report := locate.Scan(dev, nil); len(report.Volumes) != 1 || report.Volumes[0].Format.Dialect() != s5.UnixPC {
		t.Errorf("a scan finds %+v", report.Volumes)
	}

	dev = unixPCDisk()
	must(dev.WriteAt([]byte("x"), 8))
	expect(t, dev, "2@136", "checksum", "--partition 2")
}

func TestUnixPCImageWithoutSpares(t *testing.T) {
	dev := disktest.New(80 * 16 * disk.Sector)
	put(dev, 0, homeBlock(0, 4, 8))
	put(dev, 8*16, volume(s5.UnixPC, 0, small))
	expect(t, dev, "0@0 1@64 2@128", "", "--partition 2")
}

func Test3B2SlicesCountFromTheLogicalStart(t *testing.T) {
	dev := disktest.New(1 << 20)
	put3B2(dev, 162, span{2, 100, 400}, span{3, 500, 100}, span{4, 600, 400}, span{}, span{5, 0, 1800})
	const slices = "0@262 1@662 2@762 4@162"
	expect(t, dev, slices, "")
	put(dev, 262, volume(s5.ATT3B2, 0, small))
	put(dev, 762, volume(s5.ATT3B2, 2048, small))
	wipe(dev, 763, 1)
	expect(t, dev, slices, "", "--partition 0", "--partition 2")

	must(dev.WriteAt([]byte{9}, 163*disk.Sector+19))
	expect(t, dev, "0@262 2@762", "version 9", "--partition 0", "--partition 2")
	wipe(dev, 163, 1)
	expect(t, dev, "", "the VTOC that it points to is not")
}

func i386Disk(kind byte, start int64, tableAt int) *disktest.Memory {
	dev := disktest.New(2 << 20)
	put(dev, 0, mbrSector(4, 17, span{kind, uint32(start), 2000}))
	put(dev, start+29, vtocSector(17, tableAt, span{5, 17, 2000}, span{2, 68, 400}, span{3, 468, 100}))
	put(dev, start+68-17, volume(s5.SVR4, 0, small))
	return dev
}

func TestI386VTOC(t *testing.T) {
	const slices = "s0@17 s1@68 s2@468 1@17"
	for _, tableAt := range []int{100, 156, 200} {
		expect(t, i386Disk(0x63, 17, tableAt), slices, "", "--partition s1")
	}
	dev := i386Disk(0x63, 17, 100)
	if place := must(locate.Partition(dev, "1s1")); place.Type != "root" {
		t.Errorf("1s1 is %+v", place)
	}
	t.Run("imaged alone", func(t *testing.T) {
		expect(t, disk.Section(dev, 17*disk.Sector, dev.Size()), "s0@0 s1@51 s2@451", "", "--partition s1")
	})
	t.Run("no superblock", func(t *testing.T) {
		wipe(dev, 69, 1)
		expect(t, dev, slices, "", "--partition s1")
	})
	t.Run("no volume", func(t *testing.T) {
		wipe(dev, 68, 400)
		expect(t, dev, slices, "")
		expect(t, disk.Section(dev, 17*disk.Sector, dev.Size()), "s0@0 s1@51 s2@451", "")
	})
	t.Run("moved", func(t *testing.T) {
		dev := i386Disk(0x63, 1017, 100)
		expect(t, dev, "s0@1017 s1@1068 s2@1468 1@1017", "", "--partition s1")
		wipe(dev, 1068, 400)
		expect(t, dev, "1@1017", "no volume confirms")
	})
	t.Run("stale", func(t *testing.T) {
		dev := i386Disk(0x83, 17, 100)
		expect(t, dev, "s1@68 1@17", "", "--partition s1")
		wipe(dev, 68, 400)
		expect(t, dev, "1@17", "")
	})
}

func TestSecondVTOCTakesItsPartitionsNumber(t *testing.T) {
	dev := i386Disk(0x63, 17, 100)
	put(dev, 0, mbrSector(4, 17, span{0x63, 17, 2000}, span{0x63, 2040, 1000}))
	put(dev, 2040+29, vtocSector(2040, 100, span{}, span{2, 2100, 400}))
	put(dev, 2100, volume(s5.SVR4, 512, small))
	expect(t, dev, "s0@17 s1@68 s2@468 2s1@2100 1@17 2@2040", "", "--partition s1", "--partition 2s1")
}

// divvyDisk has a partition from sector 17 with 5 spare tracks, and two
// divisions with a volume in the second if base is not 0.
func divvyDisk(heads uint32, kind byte, base int64) *disktest.Memory {
	dev := disktest.New(2 << 20)
	put(dev, 0, mbrSector(heads, 17, span{kind, 17, 60*17*3 - 17}))
	put(dev, 17+42, divvySectors(5, span{0, 0, 100}, span{0, 100, 200}, span{}, span{0, 0, 1521}))
	if base != 0 {
		put(dev, base+200, volume(s5.Xenix, 0, small))
	}
	return dev
}

func TestDivvyBase(t *testing.T) {
	for name, c := range map[string]struct {
		dev                   *disktest.Memory
		partitions, complaint string
		flags                 []string
	}{
		"by the geometry":       {divvyDisk(4, 2, 204), "d0@204 d1@404 1@17", "", []string{"--partition d1"}},
		"a cylinder later":      {divvyDisk(5, 0x63, 255), "d0@255 d1@455 1@17", "", []string{"--partition d1"}},
		"a wrong geometry":      {divvyDisk(4, 0x63, 1008), "d0@1008 d1@1208 1@17", "", []string{"--partition d1"}},
		"no geometry":           {divvyDisk(0, 2, 204), "d0@204 d1@404 1@17", "", []string{"--partition d1"}},
		"empty and unambiguous": {divvyDisk(4, 2, 0), "d0@204 d1@404 1@17", "", nil},
		"empty, odd cylinders":  {divvyDisk(5, 2, 0), "d0@170 d1@370 1@17", "", nil},
		"empty and ambiguous":   {divvyDisk(5, 0x63, 0), "1@17", "no volume shows", nil},
		"stale":                 {divvyDisk(4, 0x83, 204), "d1@404 1@17", "", []string{"--partition d1"}},
		"stale and empty":       {divvyDisk(4, 0x83, 0), "1@17", "", nil},
	} {
		t.Run(name, func(t *testing.T) {
			expect(t, c.dev, c.partitions, c.complaint, c.flags...)
			if found, _ := locate.Volumes(c.dev, s5.Hints{}); len(found) > 0 {
				wipe(c.dev, found[0].Place.Offset/disk.Sector+2, 2)
				expect(t, c.dev, c.partitions, c.complaint, c.flags...)
			}
		})
	}
}

func TestDivvyVolumeThatFitsTwoDivisions(t *testing.T) {
	dev := divvyDisk(0, 2, 0)
	put(dev, 17+42, divvySectors(5, span{0, 0, 200}, span{0, 200, 200}))
	put(dev, 1008, volume(s5.Xenix, 0, small))
	expect(t, dev, "d0@1008 1@17", "", "--partition d0")
}

func TestDivvyPartitionImagedAlone(t *testing.T) {
	expect(t, disk.Section(divvyDisk(4, 2, 204), 17*disk.Sector, 3043*disk.Sector), "d0@187 d1@387", "", "--partition d1")
}

func TestDivvyMagicInAFileIsNoTable(t *testing.T) {
	dev := disktest.FromBytes(junk(4, 1<<20))
	put(dev, 42, divvySectors(0, span{0, 0, 100})[:disk.Sector])
	expect(t, dev, "", "")
}

func TestTableExtents(t *testing.T) {
	entries := disk.Extent{Offset: 446, Length: 66}
	for name, c := range map[string]struct {
		dev  disk.Device
		want []disk.Extent
	}{
		"vhb":   {unixPCDisk(), []disk.Extent{{Length: 1024}}},
		"vtoc":  {i386Disk(0x63, 17, 100), []disk.Extent{entries, {Offset: 46 * 512, Length: 512}, {Offset: 46*512 + 100, Length: 252}}},
		"divvy": {divvyDisk(0, 2, 204), []disk.Extent{entries, {Offset: 59 * 512, Length: 1536}}},
		"apple": {appleDisk(t, "Root"), []disk.Extent{{Length: 4 * 512}}},
	} {
		if got := locate.TableExtents(c.dev); !slices.Equal(got, c.want) {
			t.Errorf("%s: %v, want %v", name, got, c.want)
		}
	}
}

// FuzzTables overwrites a part of a sound disk's tables.
func FuzzTables(f *testing.F) {
	threeB2 := disktest.New(1 << 20)
	put3B2(threeB2, 2, span{2, 100, 400})
	disks := []*disktest.Memory{unixPCDisk(), threeB2, i386Disk(0x63, 17, 100), divvyDisk(4, 2, 204)}
	for i, at := range []uint16{14, 40, 46*512 + 40, 59*512 + 2} {
		f.Add(uint8(i), at, []byte{0xff, 0xff, 0xff, 0xff})
	}
	f.Fuzz(func(t *testing.T, which uint8, at uint16, data []byte) {
		dev := disks[int(which)%len(disks)].Clone()
		must(dev.WriteAt(data, int64(at)))
		places, _ := locate.Partitions(dev)
		for _, p := range places {
			disk.Salvage(p.Device, make([]byte, 1024), max(0, p.Device.Size()-600))
			if again, err := locate.Partition(dev, p.Selector); p.Offset < dev.Size() && (err != nil || again.Extent != p.Extent) {
				t.Errorf("%v selects %v (%v)", p, again, err)
			}
		}
	})
}
