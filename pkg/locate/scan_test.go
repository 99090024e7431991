package locate_test

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/locate"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

// checkScan requires exactly these volumes, and that each has the payload.
func checkScan(t *testing.T, dev disk.Device, flags ...string) {
	t.Helper()
	report := locate.Scan(dev, nil)
	var got []string
	for _, f := range report.Volumes {
		got = append(got, f.Flags())
		checkPayload(t, must(locate.OpenVolume(f.Place, f.Hints)))
	}
	if !slices.Equal(got, flags) || len(report.Problems)+report.Skipped > 0 {
		t.Errorf("found %q, want %q; problems %v, %d skipped", got, flags, report.Problems, report.Skipped)
	}
}

func scanned(dev disk.Device) (offsets []int64) {
	for _, f := range locate.Scan(dev, nil).Volumes {
		offsets = append(offsets, f.Place.Offset)
	}
	return offsets
}

func bury(sectors int, data []byte) disk.Device {
	buried := slices.Concat(junk(6, sectors*disk.Sector), data, junk(7, 100<<10))
	return disk.ReadOnly(bytes.NewReader(buried), int64(len(buried)))
}

func TestScanFindsTheCorpusInJunk(t *testing.T) {
	eachImage(t, func(t *testing.T, image []byte, offsets []int64) {
		const sectors = 4093 // The volume straddles two of the scan's stripes.
		var want []int64
		for _, offset := range offsets {
			want = append(want, offset+sectors*disk.Sector)
		}
		if got := scanned(bury(sectors, image)); !slices.Equal(got, want) {
			t.Errorf("found %v, want %v", got, want)
		}
		for _, offset := range offsets {
			v := must(s5.Open(disk.ReadOnly(bytes.NewReader(image[offset:]), int64(len(image))-offset), s5.Hints{}))
			clear(image[offset:][:v.Format().SuperblockExtent().End()])
		}
		if got := scanned(bury(sectors, image)); !slices.Equal(got, want) {
			t.Errorf("without superblocks found %v, want %v", got, want)
		}
	})
}

func TestScanFindsEveryFormat(t *testing.T) {
	sectors := 200
	for _, dialect := range s5.Dialects() {
		for _, blockSize := range dialect.BlockSizes() {
			sectors += 57
			t.Run(fmt.Sprint(dialect, blockSize), func(t *testing.T) {
				data, flag := volume(dialect, blockSize, 400<<10), fmt.Sprint("--offset ", sectors*disk.Sector)
				checkScan(t, bury(sectors, data), flag)
				clear(data[:2*blockSize])
				checkScan(t, bury(sectors, data), flag)
				clear(data[2*blockSize:][:2*s5.InodeSize])
				if got := scanned(bury(sectors, data)); !slices.Equal(got, []int64{int64(sectors) * disk.Sector}) {
					t.Errorf("with no root either, found %v", got)
				}
			})
		}
	}
}

func TestScanFindsFilesWithoutDirectories(t *testing.T) {
	data := volume(s5.SVR4, 0, small)
	for sector := range slices.Chunk(data, disk.Sector) {
		if string(sector[2:4]) == ".\x00" {
			clear(sector)
		}
	}
	if got := scanned(bury(77, data)); !slices.Equal(got, []int64{77 * disk.Sector}) {
		t.Errorf("found %v", got)
	}
}

// From a wrong start, the inodes of files of one length lead to one another's
// indirect blocks, and an i-list fits a volume of another block size.
func TestNoVolumeIsMadeOfAnotherOnesInodes(t *testing.T) {
	var tree mkfs.Tree
	for i := range 60 {
		if err := tree.Add(fmt.Sprint(i), mkfs.File{Mode: 0o644, Content: bytes.NewReader(payload[:20000]), Size: 20000}); err != nil {
			t.Fatal(err)
		}
	}
	dev := disktest.New(2 << 20)
	if err := mkfs.Make(dev, &tree, mkfs.Options{Size: dev.Size()}); err != nil {
		t.Fatal(err)
	}
	for _, sectors := range []int{16, 28, 42, 60, 126} {
		if got := scanned(bury(sectors, dev.Bytes())); !slices.Equal(got, []int64{int64(sectors) * disk.Sector}) {
			t.Errorf("after %d sectors, found %v", sectors, got)
		}
	}
}

// Thousands of directories match one another by chance at other block sizes.
func TestScanFindsOneVolumeAmongManyDirectories(t *testing.T) {
	var tree mkfs.Tree
	for i := range 20000 {
		if err := tree.Add(fmt.Sprintf("%d/%d", i%150, i), mkfs.File{Mode: s5.TypeDir | 0o755}); err != nil {
			t.Fatal(err)
		}
	}
	dev := disktest.New(24 << 20)
	if err := mkfs.Make(dev, &tree, mkfs.Options{Size: dev.Size(), Inodes: 20400}); err != nil {
		t.Fatal(err)
	}
	wipe(dev, 0, 8)
	buried := bury(99, dev.Bytes())
	if found, _ := locate.Volumes(buried, s5.Hints{}); len(found) > 0 {
		t.Errorf("the i-list is taken for a volume at %v", found[0].Place)
	}
	if report := locate.Scan(buried, nil); len(report.Volumes) != 1 || report.Skipped > 0 {
		t.Errorf("%d volumes, %d skipped", len(report.Volumes), report.Skipped)
	}
}

func TestScanGivesTheHintsThatAVolumeNeeds(t *testing.T) {
	data := volume(s5.SVR4, 0, small)
	clear(data[:2048])
	copy(data[1080:], "\x53\xef")
	checkScan(t, bury(77, data), "--offset 39424 --dialect svr4")
}

func TestScanSeparatesTwoVolumesAtOneOffset(t *testing.T) {
	data := volume(s5.SVR4, 512, 400<<10)
	f := must(s5.NewFormat(s5.ATT3B2, 0, 2048))
	f.EncodeInode(data[f.InodeOffset(s5.RootIno):], &s5.Inode{Mode: s5.TypeDir, Links: 2, Size: 32, Addr: [13]s5.Block{190}})
	copy(data[f.Offset(190):], "\x00\x02.\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x02..\x00")
	clear(data[:1024])
	var got []string
	for _, found := range locate.Scan(bury(77, data), nil).Volumes {
		got = append(got, found.Flags())
	}
	want := []string{"--offset 39424 --block-size 2048 --byte-order be", "--offset 39424 --block-size 512 --byte-order le"}
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("found %q", got)
	}
}

func TestScanCountsUnreadableSectors(t *testing.T) {
	dev := disktest.BadSectors(bury(77, volume(s5.SVR4, 0, small)), 3, 78)
	checkScan(t, dev, "--offset 39424")
	if unread := locate.Scan(dev, nil).Unread; unread != 2*disk.Sector {
		t.Errorf("%d bytes are unread", unread)
	}
}

func TestScanFindsNothingInRandomData(t *testing.T) {
	data := junk(8, 48<<20)
	checkScan(t, bury(0, data))
	// Neither a superblock nor the inodes after it make a volume.
	head := volume(s5.SVR4, 0, small)[:3072]
	for at := 0; at < len(data); at += 74 * disk.Sector {
		copy(data[at:], head)
		copy(data[at:][min(len(data)-at, 37*disk.Sector):], head[:1024])
	}
	clear(data[:1<<20]) // At the usual offsets, a superblock is enough.
	checkScan(t, bury(0, data))
}

type counted struct {
	disk.Device
	bytes atomic.Int64
}

func (c *counted) ReadAt(p []byte, off int64) (int, error) {
	c.bytes.Add(int64(len(p)))
	return c.Device.ReadAt(p, off)
}

// decoy is a root directory, and the inode that points to it.
func decoy() []byte {
	f, p := must(s5.NewFormat(s5.SVR4, 0, 512)), make([]byte, 4*disk.Sector)
	f.EncodeInode(p[f.InodeOffset(s5.RootIno):], &s5.Inode{Mode: s5.TypeDir, Links: 2, Size: 32, Addr: [13]s5.Block{3}})
	copy(p[3*disk.Sector:], "\x02\x00.")
	copy(p[3*disk.Sector+s5.EntrySize:], "\x02\x00..")
	return p
}

func TestScanBoundsItsWorkOnDecoys(t *testing.T) {
	decoys := bytes.Repeat(decoy(), 40000)
	dev := &counted{Device: bury(0, append(decoys, volume(s5.SVR4, 0, small)...))}
	report := locate.Scan(dev, nil)
	if last := report.Volumes[len(report.Volumes)-1]; last.Place.Offset != int64(len(decoys)) || report.Skipped == 0 {
		t.Errorf("the last volume is at %v, and %d places are skipped", last.Place, report.Skipped)
	}
	if read := dev.bytes.Load(); read > 2*dev.Size()+1<<30 {
		t.Errorf("read %d bytes of %d", read, dev.Size())
	}
}

func TestScanReadsOnce(t *testing.T) {
	dev := &counted{Device: disktest.New(64 << 20)}
	put(dev, 0, volume(s5.SVR4, 0, 1<<20))
	var last int64
	locate.Scan(dev, func(done, _ int64) { last = done })
	if read := dev.bytes.Load(); last != dev.Size() || read > dev.Size()+1<<20 {
		t.Errorf("read %d bytes of %d, and reported %d", read, dev.Size(), last)
	}
}

func FuzzScan(f *testing.F) {
	f.Add(decoy())
	f.Add(volume(s5.Xenix, 0, 100<<10)[:12<<10])
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, found := range locate.Scan(disktest.FromBytes(data), nil).Volumes {
			if _, err := locate.OpenVolume(found.Place, found.Hints); err != nil {
				t.Errorf("%s: %v", found.Flags(), err)
			}
		}
	})
}

// BenchmarkScan reports the time of a scan as a multiple of a plain read's.
func BenchmarkScan(b *testing.B) {
	path := filepath.Join(b.TempDir(), "junk.img")
	if err := os.WriteFile(path, append(junk(9, 256<<20), volume(s5.SVR4, 0, small)...), 0o666); err != nil {
		b.Fatal(err)
	}
	dev := must(disk.Open(path, disk.Options{}))
	defer dev.Close()
	var reading, scanning time.Duration
	for buffer := make([]byte, 128<<10); b.Loop(); {
		start := time.Now()
		must(io.CopyBuffer(struct{ io.Writer }{io.Discard}, io.NewSectionReader(dev, 0, dev.Size()), buffer))
		read := time.Now()
		locate.Scan(dev, nil)
		reading, scanning = reading+read.Sub(start), scanning+time.Since(read)
	}
	b.ReportMetric(float64(scanning)/float64(reading), "scan/read")
}
