package mbr_test

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/s5progs/s5progs/internal/dev/testenv"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/mbr"
)

func putEntry(image []byte, sector, slot int, kind mbr.Type, start, sectors uint32) {
	record := image[sector*512:]
	entry := record[446+16*slot:]
	entry[4] = byte(kind)
	binary.LittleEndian.PutUint32(entry[8:], start)
	binary.LittleEndian.PutUint32(entry[12:], sectors)
	copy(record[510:], "\x55\xaa")
}

func ExampleRead() {
	image := make([]byte, 1<<20)
	putEntry(image, 0, 1, mbr.NetBSD, 64, 1984)

	table, err := mbr.Read(disktest.FromBytes(image))
	if err != nil {
		panic(err)
	}
	for _, p := range table.Partitions {
		fmt.Println(p.Number, p.Type, p.Offset, p.Length)
	}
	// Output: 2 0xa9 NetBSD 32768 1015808
}

func TestAgreesWithPartx(t *testing.T) {
	testenv.Need(t, "sfdisk", "partx")
	for _, sectorSize := range []int{512, 4096} {
		t.Run(fmt.Sprint(sectorSize), func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "disk")
			if err := errors.Join(os.WriteFile(path, nil, 0o600), os.Truncate(path, 64<<20)); err != nil {
				t.Fatal(err)
			}
			if sectorSize != 512 {
				path = testenv.Loop(t, path, sectorSize)
			}
			sfdisk := exec.Command("sfdisk", "-q", "--no-reread", "--no-tell-kernel", path)
			sfdisk.Stdin = strings.NewReader(",8M,63\n,40M,5\n,4M,a9\n,2M,6\n,4M,83\n,4M,a6\n,4M,2\n")
			if out, err := sfdisk.CombinedOutput(); err != nil {
				t.Fatalf("%v: %s", err, out)
			}
			want, err := exec.Command("partx", "-rgo", "NR,START,SECTORS,TYPE", path).Output()
			if err != nil {
				t.Fatal(err)
			}
			dev, err := disk.Open(path, disk.Options{})
			if err != nil {
				t.Fatal(err)
			}
			defer dev.Close()
			table, err := mbr.Read(dev)
			if err != nil {
				t.Fatal(err)
			}
			var got strings.Builder
			for _, p := range table.Partitions {
				fmt.Fprintf(&got, "%d %d %d %#x\n", p.Number, p.Offset/512, p.Length/512, uint8(p.Type))
			}
			if diff := cmp.Diff(string(want), got.String()); diff != "" || len(table.Records) != 4 {
				t.Errorf("%d records, want 4; partitions: %s", len(table.Records), diff)
			}
		})
	}
}

func TestGeometry(t *testing.T) {
	for name, want := range map[string]mbr.Geometry{
		"util-linux-dos+bsd":      {Heads: 8, SectorsPerTrack: 32},
		"util-linux-fdisk-1_0.BE": {Heads: 255, SectorsPerTrack: 63},
		"freebsd-mkimg-mbr":       {},
	} {
		table, err := mbr.Read(disktest.FromBytes(testenv.Corpus(t, "label/"+name+".img.gz")))
		if err != nil {
			t.Fatal(err)
		}
		if got, ok := table.Geometry(); got != want || ok != (want.Heads != 0) {
			t.Errorf("%s: %v, %v; want %v", name, got, ok, want)
		}
	}
}

func TestBootSectorsAreNotTables(t *testing.T) {
	const fat = "\xeb\x3c\x90MSDOS5.0\x00\x02\x01\x01\x00\x02\xe0\x00\x40\x0b\xf0"
	for name, build := range map[string]func([]byte){
		"signature alone": func([]byte) {},
		"messages":        func(b []byte) { copy(b[430:], strings.Repeat("boot error ", 7)) },
		"code":            func(b []byte) { putEntry(b, 0, 0, 0xcd, 0x10cd0eb4, 0xfeeb) },
		"entry for self":  func(b []byte) { putEntry(b, 0, 3, mbr.FreeBSD, 0, 50000) },
		"FAT":             func(b []byte) { copy(b, fat); putEntry(b, 0, 0, 0x4f, 13, 0x20202020) },
		"GPT":             func(b []byte) { putEntry(b, 0, 0, 0xee, 1, 2047) },
	} {
		image := make([]byte, 1<<20)
		copy(image[510:], "\x55\xaa")
		build(image)
		if _, err := mbr.Read(disktest.FromBytes(image)); !errors.Is(err, mbr.ErrNoTable) {
			t.Errorf("%s: %v", name, err)
		}
	}
	image := make([]byte, 1<<20)
	copy(image, fat)
	putEntry(image, 0, 0, mbr.SystemV, 1, 2047)
	if _, err := mbr.Read(disktest.FromBytes(image)); err != nil {
		t.Errorf("a table over an old FAT volume: %v", err)
	}
}

func loopingChain() []byte {
	image := make([]byte, 8*512)
	putEntry(image, 0, 0, 0x05, 2, 6)
	putEntry(image, 2, 0, 0x83, 1, 1)
	putEntry(image, 2, 1, 0x05, 2, 2)
	putEntry(image, 4, 0, 0x83, 1, 1)
	putEntry(image, 4, 1, 0x05, 2, 2)
	return image
}

func TestDamagedChainKeepsItsStart(t *testing.T) {
	for want, image := range map[int][]byte{3: loopingChain(), 2: loopingChain()[:4*512]} {
		table, err := mbr.Read(disktest.FromBytes(image))
		if err == nil || errors.Is(err, mbr.ErrNoTable) || len(table.Partitions) != want {
			t.Errorf("%+v, %v; want %d partitions and an error", table, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(loopingChain())
	f.Fuzz(func(t *testing.T, image []byte) {
		table, err := mbr.Read(disktest.FromBytes(image))
		if errors.Is(err, mbr.ErrNoTable) {
			return
		}
		table.Geometry()
		last := 0
		for _, p := range table.Partitions {
			if p.Number <= last || p.Offset < 0 || p.Length <= 0 {
				t.Fatalf("after number %d: %+v", last, p)
			}
			last = p.Number
		}
	})
}
