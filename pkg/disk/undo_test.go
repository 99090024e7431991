package disk_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
)

func randomBytes(r *rand.Rand, n int) []byte {
	p := make([]byte, n)
	for i := range p {
		p[i] = byte(r.Uint32())
	}
	return p
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// scribble makes overlapping, unaligned and growing writes through an Undo,
// and checks that it reads like a plain device meanwhile.
func scribble(t *testing.T, r *rand.Rand, dev, log disk.Device, model *disktest.Memory) {
	t.Helper()
	undo := must(disk.NewUndo(dev, log))
	for range 12 {
		off, p := r.Int64N(undo.Size()+600), randomBytes(r, 1+r.IntN(2000))
		must(undo.WriteAt(p, off))
		must(model.WriteAt(p, off))
		switch r.IntN(5) {
		case 2:
			size := max(0, undo.Size()-r.Int64N(3000))
			check(t, errors.Join(undo.Truncate(size), model.Truncate(size)))
		case 0:
			check(t, undo.Sync())
		case 1:
			got := make([]byte, undo.Size())
			if check(t, disk.ReadFull(undo, got, 0)); !bytes.Equal(got, model.Bytes()) {
				t.Fatal("a read missed a held write")
			}
		}
	}
	check(t, undo.Finish())
}

func original(r *rand.Rand) []byte {
	data := randomBytes(r, 8000+r.IntN(1000))
	clear(data[2048:4096])
	return data
}

// logWatcher notes how much of the log was durable at each change of a device.
type logWatcher struct {
	*disktest.Recorder
	log     *syncedLog
	durable []*disktest.Memory
}

type syncedLog struct {
	*disktest.Memory
	synced *disktest.Memory
}

func (l *syncedLog) Sync() error { l.synced = l.Clone(); return nil }

func (w *logWatcher) WriteAt(p []byte, off int64) (int, error) {
	w.durable = append(w.durable, w.log.synced)
	return w.Recorder.WriteAt(p, off)
}

func (w *logWatcher) Truncate(size int64) error {
	w.durable = append(w.durable, w.log.synced)
	return w.Recorder.Truncate(size)
}

func TestRollbackAfterEveryPowerCut(t *testing.T) {
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 1))
		before := original(r)
		dev := &logWatcher{Recorder: disktest.Record(disktest.FromBytes(before)), log: &syncedLog{Memory: disktest.New(0)}}
		scribble(t, r, dev, dev.log, disktest.FromBytes(before))
		for n, state := range dev.PowerCuts(seed) {
			log := dev.durable[n-1].Clone()
			must(log.WriteAt(randomBytes(r, r.IntN(40)), log.Size())) // A torn tail.
			if _, err := disk.Rollback(state, log); err != nil || !bytes.Equal(state.Bytes(), before) {
				t.Fatalf("seed %d, cut after write %d: not restored: %v", seed, n, err)
			}
		}
	}
}

func recorded(t *testing.T) (before []byte, dev, log *disktest.Memory) {
	r := rand.New(rand.NewPCG(1, 2))
	before = append(original(r), make([]byte, 40000)...)
	dev, log = disktest.FromBytes(before), disktest.New(0)
	scribble(t, r, dev, log, dev.Clone())
	return before, dev, log
}

func TestInterruptedRollbackResumes(t *testing.T) {
	before, dev, log := recorded(t)
	recorder := disktest.Record(dev)
	must(disk.Rollback(recorder, log))
	for n, state := range recorder.PowerCuts(1) {
		if _, err := disk.Rollback(state, log); err != nil || !bytes.Equal(state.Bytes(), before) {
			t.Fatalf("cut after write %d: not restored: %v", n, err)
		}
	}
}

func TestRollbackRefusesAChangeAnywhere(t *testing.T) {
	_, dev, log := recorded(t)
	for off := int64(3); off < dev.Size()+512; off += 512 {
		changed := dev.Clone()
		must(changed.WriteAt([]byte("changed"), off))
		recorder := disktest.Record(changed)
		if _, err := disk.Rollback(recorder, log); !errors.Is(err, disk.ErrChanged) || recorder.Writes() > 0 {
			t.Fatalf("change at byte %d: %d writes, error %v", off, recorder.Writes(), err)
		}
	}
}

func TestRollbackRefusesADamagedLog(t *testing.T) {
	_, dev, log := recorded(t)
	const endRecord = 20
	for off := 0; off < int(log.Size())-endRecord; off += 37 {
		damaged := log.Bytes()
		damaged[off] ^= 4
		recorder := disktest.Record(dev.Clone())
		_, err := disk.Rollback(recorder, disktest.FromBytes(damaged))
		if err == nil || !strings.Contains(err.Error(), "undo file") || errors.Is(err, disk.ErrChanged) || recorder.Writes() > 0 {
			t.Fatalf("damage at byte %d: %d writes, error %v", off, recorder.Writes(), err)
		}
	}
}

// testdata/v1.undo was written by the first release, and must always open.
func TestVersion1LogStillRollsBack(t *testing.T) {
	before := append(bytes.Repeat([]byte("old "), 128), make([]byte, 512)...)
	dev := disktest.FromBytes(before)
	must(dev.WriteAt(bytes.Repeat([]byte("new "), 200), 400))
	must(disk.Rollback(dev, disktest.FromBytes(must(os.ReadFile("testdata/v1.undo")))))
	if !bytes.Equal(dev.Bytes(), before) {
		t.Error("not restored")
	}
}

// testdata/v2.undo records a run that cut an image short, and must always open.
func TestVersion2LogStillRollsBack(t *testing.T) {
	before := bytes.Repeat([]byte("old "), 400)
	dev := disktest.FromBytes(before[:700])
	must(disk.Rollback(dev, disktest.FromBytes(must(os.ReadFile("testdata/v2.undo")))))
	if !bytes.Equal(dev.Bytes(), before) {
		t.Error("not restored")
	}
}

// A Memory has no holes, so its log has the checksum of every byte read.
func TestHolesAreSummedWithoutReading(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for i := range 10 {
		size := 1 + r.Int64N(5<<20)
		file, plain := must(disk.Open(fmt.Sprint(t.TempDir(), "/", i), disk.Options{Create: true, NoSync: true})), disktest.New(size)
		defer file.Close()
		check(t, file.Truncate(size))
		for range r.IntN(4) {
			off := r.Int64N(size)
			p := randomBytes(r, int(min(size-off, 5000)))
			must(file.WriteAt(p, off))
			must(plain.WriteAt(p, off))
		}
		log, want := disktest.New(0), disktest.New(0)
		undo := must(disk.NewUndo(file, log))
		if must(disk.NewUndo(plain, want)); !bytes.Equal(log.Bytes(), want.Bytes()) {
			t.Fatalf("image %d: the checksums differ", i)
		}
		must(undo.WriteAt([]byte("new"), r.Int64N(size)))
		check(t, errors.Join(undo.Truncate(r.Int64N(2*size)), undo.Finish()))
		must(disk.Rollback(file, log))
		if !bytes.Equal(must(io.ReadAll(io.NewSectionReader(file, 0, file.Size()))), plain.Bytes()) {
			t.Fatalf("image %d: not restored", i)
		}
	}
}

func FuzzRollback(f *testing.F) {
	f.Add(must(os.ReadFile("testdata/v1.undo")))
	f.Add(must(os.ReadFile("testdata/v2.undo")))
	f.Fuzz(func(t *testing.T, log []byte) {
		dev := disktest.Record(disktest.New(1200))
		if _, err := disk.Rollback(dev, disktest.FromBytes(log)); err != nil && dev.Writes() > 0 {
			t.Errorf("wrote, then failed: %v", err)
		}
	})
}
