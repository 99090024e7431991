package badblk

import (
	"bytes"
	"context"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/s5progs/s5progs/internal/dev/testenv"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
)

func randomBytes(n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

type countingReads struct {
	disk.Device
	reads int
}

func (c *countingReads) ReadAt(p []byte, off int64) (int, error) {
	c.reads++
	return c.Device.ReadAt(p, off)
}

func scanAll(t *testing.T, dev disk.Device, writeTest bool, skip ...int64) (sectors []int64) {
	s := newScanner(dev, writeTest)
	if err := s.scan(context.Background(), disk.Extent{Length: dev.Size()}, skip, func(_, _ int64) {}); err != nil {
		t.Fatal(err)
	}
	for _, bad := range s.found {
		sectors = append(sectors, bad.number)
	}
	return sectors
}

func TestScanFindsExactlyTheBadSectors(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 30 {
		bad := []int64{0, 511, 512, 2999}[:random.IntN(5)]
		for range random.IntN(6) {
			bad = append(bad, random.Int64N(3000))
		}
		slices.Sort(bad)
		bad = slices.Compact(bad)
		known := random.IntN(len(bad) + 1)
		dev := disktest.BadSectors(disktest.New(3000*disk.Sector), bad...)
		if got := scanAll(t, dev, random.IntN(2) == 0, bad[:known]...); !slices.Equal(got, bad[known:]) {
			t.Fatalf("found %v, want %v", got, bad[known:])
		}
	}
}

func TestScanNarrowsOnlyWhereItMust(t *testing.T) {
	dev := &countingReads{Device: disktest.BadSectors(disktest.New(100*chunkSize), 7000)}
	if scanAll(t, dev, false); dev.reads > 100+chunkSize/disk.Sector {
		t.Errorf("%d reads", dev.reads)
	}
}

func TestWriteTestSurvivesPowerCuts(t *testing.T) {
	data := randomBytes(chunkSize + 1000)
	recorder := disktest.Record(disktest.FromBytes(data))
	if scanAll(t, recorder, true); recorder.Writes() == 0 {
		t.Fatal("nothing was written")
	}
	for n, state := range recorder.PowerCuts(1) {
		if !bytes.Equal(state.Bytes(), data) {
			t.Fatalf("a cut after write %d changes the disk", n)
		}
	}
}

// BenchmarkScan reports the scan's time as a ratio to that of cat.
func BenchmarkScan(b *testing.B) {
	testenv.Need(b, "cat")
	path := filepath.Join(b.TempDir(), "disk.img")
	if err := os.WriteFile(path, bytes.Repeat(randomBytes(1<<20), 512), 0o600); err != nil {
		b.Fatal(err)
	}
	var ours, cat time.Duration
	for b.Loop() {
		start := time.Now()
		if status := Tool().Execute([]string{path}, strings.NewReader(""), io.Discard, os.Stderr); status != 0 {
			b.Fatalf("exit status %d", status)
		}
		middle := time.Now()
		if err := exec.Command("cat", path).Run(); err != nil {
			b.Fatal(err)
		}
		ours, cat = ours+middle.Sub(start), cat+time.Since(middle)
	}
	b.ReportMetric(float64(ours)/float64(cat), "x-cat")
}
