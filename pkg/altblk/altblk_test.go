package altblk_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/s5progs/s5progs/pkg/altblk"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A partition keeps its abm_ents in a block after its end, as a disk would in
// the bzb, so that power cuts reach it too.
type partition struct {
	disk.Device
	plan altblk.Layout
}

func newPartition(logical altblk.Block, spares int64) (partition, *disktest.Memory) {
	l := must(altblk.Plan(logical, logical, spares))
	data := make([]byte, logical*disk.Sector)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	mem := disktest.New(int64(l.Physical+1) * disk.Sector)
	must(mem.WriteAt(data, 0))
	must(0, altblk.Format(mem, l))
	return partition{mem, l}, mem
}

func (p partition) on(dev disk.Device) partition { return partition{dev, p.plan} }

func (p partition) word(off int64) int32 {
	var b [4]byte
	must(p.ReadAt(b[:], off))
	return int32(binary.BigEndian.Uint32(b[:]))
}

func (p partition) setWord(off int64, v int32) {
	must(p.WriteAt(binary.BigEndian.AppendUint32(nil, uint32(v)), off))
}

func (p partition) slotAt(i int) int64 { return int64(p.plan.ABM.Start)*disk.Sector + 4*int64(i) }

func (p partition) slots(n int) (slots []int32) {
	for i := range n {
		slots = append(slots, p.word(p.slotAt(i)))
	}
	return slots
}

func (p partition) layout() altblk.Layout {
	p.plan.ABM.Ents = p.word(int64(p.plan.Physical) * disk.Sector)
	return p.plan
}

func (p partition) save(abm altblk.ABM) error {
	p.setWord(int64(p.plan.Physical)*disk.Sector, abm.Ents)
	return p.Sync()
}

func (p partition) load() *altblk.Map { return must(altblk.Load(p, p.layout())) }

func (p partition) add(blocks ...altblk.Block) ([]altblk.Result, error) {
	var faults []altblk.Fault
	for _, b := range blocks {
		faults = append(faults, altblk.Fault{Block: b})
	}
	return p.load().Add(faults, p.save)
}

func (p partition) contents() []byte {
	dev := must(altblk.Open(p, p.layout()))
	data := make([]byte, dev.Size())
	must(dev.ReadAt(data, 0))
	return data
}

// asDriver reads the partition a block at a time, straight from the slots.
func (p partition) asDriver() []byte {
	l := p.layout()
	slots := p.slots(int(l.ABM.Ents / 4))
	data := make([]byte, l.Logical*disk.Sector)
	for b := range int32(l.Logical) {
		at := b
		if i := slices.Index(slots, b); i >= 0 {
			at = l.ABM.Start + int32(i)
		}
		must(p.ReadAt(data[b*disk.Sector:][:disk.Sector], int64(at)*disk.Sector))
	}
	return data
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func Example() {
	part := disktest.New(1200 * disk.Sector)
	layout, _ := altblk.Plan(1000, 1000, 198)
	_ = altblk.Format(part, layout)
	m, _ := altblk.Load(part, layout)
	results, _ := m.Add([]altblk.Fault{{Block: 77}}, func(abm altblk.ABM) error {
		layout.ABM = abm // A real caller writes this to the bzb.
		return nil
	})
	fmt.Printf("block 77 is in spare %d; %+v\n", results[0].Spare, layout.ABM)
	// Output: block 77 is in spare 1002; {Size:800 Ents:12 Start:1000}
}

func TestPlanGivesTheSparesAskedFor(t *testing.T) {
	for spares := int64(1); spares < 700; spares++ {
		p, _ := newPartition(1, spares)
		if m := p.load(); m.Left() != spares || m.OverwritesItself() {
			t.Fatalf("%d spares asked for, %d left", spares, m.Left())
		}
	}
}

func TestRandomIOMatchesTheDriver(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		p, _ := newPartition(40, 200)
		want := p.contents()
		for range 30 {
			if b := altblk.Block(random.IntN(40)); random.IntN(3) > 0 {
				must(p.add(b))
			} else {
				must(0, p.load().Remove([]altblk.Block{b}))
			}
			dev := must(altblk.Open(p, p.layout()))
			off := random.IntN(len(want))
			piece := want[off:][:random.IntN(len(want)-off+1)]
			got := make([]byte, len(piece))
			if must(dev.ReadAt(got, int64(off))); !bytes.Equal(got, piece) {
				t.Fatalf("reading %d bytes at %d gives other data", len(piece), off)
			}
			for i := range piece {
				piece[i] += byte(i + 1)
			}
			if must(dev.WriteAt(piece, int64(off))); !bytes.Equal(p.asDriver(), want) {
				t.Fatalf("after writing %d bytes at %d the driver sees other data", len(piece), off)
			}
		}
	}
}

func TestWhatTheDriverLoads(t *testing.T) {
	p, mem := newPartition(10, 5)
	p.setWord(p.slotAt(1), 0)
	p.setWord(p.slotAt(2), 3)
	plain := mem.Bytes()[:10*disk.Sector]
	for name, c := range map[string]struct {
		change   func(*altblk.Layout)
		remapped []int
	}{
		"only below abm_ents":  {func(l *altblk.Layout) { l.ABM.Ents = 8 }, []int{0}},
		"abm_ents is capped":   {func(l *altblk.Layout) { l.ABM.Ents = 1 << 30 }, []int{0, 3}},
		"pblocks cuts the map": {func(l *altblk.Layout) { l.ABM.Ents, l.Physical = 12, 12 }, []int{0}},
		"map inside lblocks":   {func(l *altblk.Layout) { l.ABM.Ents, l.Logical = 12, 11 }, nil},
		"negative abm_ents":    {func(l *altblk.Layout) { l.ABM.Ents = -4 }, nil},
		"gap before the map":   {func(l *altblk.Layout) { l.ABM.Ents, l.Logical = 12, 9 }, []int{0, 3}},
	} {
		l := p.plan
		c.change(&l)
		dev, block := must(altblk.Open(p, l)), make([]byte, disk.Sector)
		var remapped []int
		for b := range 9 {
			if must(dev.ReadAt(block, int64(b)*disk.Sector)); !bytes.Equal(block, plain[b*disk.Sector:][:disk.Sector]) {
				remapped = append(remapped, b)
			}
		}
		equal(t, name, remapped, c.remapped)
	}
}

func TestFailingSpares(t *testing.T) {
	p, mem := newPartition(10, 4)
	want := p.contents()
	results := must(p.on(disktest.BadSectors(mem, 11, 7)).add(7, 2))
	equal(t, "results", results, []altblk.Result{{Block: 2, Spare: 12, Moved: true}, {Block: 7, Spare: 13, Moved: true, Lost: true}})
	equal(t, "slots", p.slots(5), []int32{-3, -2, 2, 7, -1})

	must(p.add(12)) // The spare that holds block 2.
	equal(t, "slots", p.slots(5), []int32{-3, -2, -2, 7, 2})
	clear(want[7*disk.Sector:][:disk.Sector])
	equal(t, "contents", p.asDriver(), want)

	equal(t, "with none left", must(p.add(5)), []altblk.Result{{Block: 5}})
	recorder := disktest.Record(mem)
	must(p.on(recorder).add(2, 5, 7, 12))
	equal(t, "writes of a repeat", recorder.Writes(), 0)
}

type fullHost struct{ disk.Device }

func (f fullHost) WriteAt(p []byte, off int64) (int, error) {
	if off > 10*disk.Sector {
		return 0, syscall.ENOSPC
	}
	return f.Device.WriteAt(p, off)
}

func TestFullHostSpoilsNoSpare(t *testing.T) {
	p, mem := newPartition(10, 4)
	if _, err := p.on(fullHost{mem}).add(1); !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("got %v", err)
	}
	equal(t, "spares left", p.load().Left(), 4)
}

func TestZeroFilledMap(t *testing.T) {
	p, _ := newPartition(10, 4)
	must(0, disk.Zero(p, p.slotAt(0), disk.Sector))
	equal(t, "unsafe", p.load().OverwritesItself(), true)
	must(p.add(6))
	equal(t, "slots", p.slots(3), []int32{-3, 6, 0})

	p.setWord(p.slotAt(0), 4)
	if _, err := p.add(1); err == nil {
		t.Error("added to a map that holds a block itself")
	}
	if _, err := must(altblk.Open(p, p.layout())).WriteAt([]byte{1}, 4*disk.Sector); err == nil {
		t.Error("wrote over the map")
	}
}

func TestRemoveKeepsABlockThatIsStillBad(t *testing.T) {
	p, mem := newPartition(10, 2)
	must(p.add(1, 2))
	if p.on(disktest.BadSectors(mem, 2)).load().Remove([]altblk.Block{1, 2}) == nil {
		t.Error("no error")
	}
	equal(t, "slots", p.slots(3), []int32{-3, 1, 2})
	must(0, p.load().Remove([]altblk.Block{1}))
	must(p.add(9))
	equal(t, "the freed spare is used last", p.slots(3), []int32{-3, 9, 2})
}

func TestPowerCuts(t *testing.T) {
	many := make([]altblk.Block, 130)
	for i := range many {
		many[i] = altblk.Block(i + 10)
	}
	for name, job := range map[string]func(partition){
		"add":             func(p partition) { must(p.add(many...)) },
		"replace a spare": func(p partition) { must(p.add(152)) },
		"remove":          func(p partition) { must(0, p.load().Remove([]altblk.Block{3, 4})) },
	} {
		p, mem := newPartition(150, 140)
		must(p.add(3, 4))
		want := p.contents()
		must(0, disk.Zero(mem, 3*disk.Sector, 2*disk.Sector))
		recorder := disktest.Record(mem)
		job(p.on(recorder))
		if recorder.Writes() == 0 {
			t.Fatalf("%s wrote nothing", name)
		}
		for n, state := range recorder.PowerCuts(1) {
			cut := p.on(state)
			if !bytes.Equal(cut.contents(), want) || !bytes.Equal(cut.asDriver(), want) {
				t.Fatalf("%s: a cut after write %d loses data", name, n)
			}
			if job(cut); !slices.Equal(cut.slots(142), p.slots(142)) || cut.layout() != p.layout() {
				t.Fatalf("%s: running again after write %d gives another map", name, n)
			}
		}
	}
}

func FuzzMap(f *testing.F) {
	f.Add([]byte{255, 255, 255, 253, 0, 0, 0, 1}, int32(16), int32(8), int32(8), uint8(2))
	f.Fuzz(func(t *testing.T, slots []byte, size, ents, start int32, block uint8) {
		mem := disktest.New(20 * disk.Sector)
		part := disk.Section(mem, 0, mem.Size())
		_, _ = part.WriteAt(slots, int64(start)*disk.Sector)
		l := altblk.Layout{Logical: 8, Physical: 24, ABM: altblk.ABM{Size: size, Ents: ents, Start: start}}
		read := func() []byte {
			data := make([]byte, 8*disk.Sector)
			if dev, err := altblk.Open(part, l); err != nil || disk.ReadFull(dev, data, 0) != nil {
				return nil
			}
			return data
		}
		before := read()
		m, err := altblk.Load(part, l)
		if err != nil || before == nil {
			return
		}
		_, _ = m.Add([]altblk.Fault{{Block: altblk.Block(block)}}, func(abm altblk.ABM) error {
			l.ABM = abm
			return nil
		})
		if !bytes.Equal(read(), before) {
			t.Error("a remap changed the contents")
		}
	})
}
