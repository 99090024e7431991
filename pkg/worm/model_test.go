package worm_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/worm"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.nofailfile", "true")
	os.Exit(m.Run())
}

// A machine runs operations on a volume and on a map. It visits every state
// that a power cut in each could leave, and sometimes goes on from one.
type machine struct {
	blockSize int
	fixed     bool // A device, not an image file.
	memory    *disktest.Memory
	want      files
	past      map[int]files // By transaction.
}

const modelBlocks = 4000

func (m *machine) device(medium disk.Device) disk.Device {
	if m.fixed {
		return disktest.WriteOnce(medium)
	}
	return writeOnceImage{disktest.WriteOnce(medium)}
}

// step runs change, which should turn the files into after.
func (m *machine) step(t *rapid.T, after files, change func(*worm.Volume) error) {
	if open(t, m.memory).Info().Indexed {
		if err := change(open(t, disk.ReadOnly(m.memory, m.memory.Size()))); !errors.Is(err, worm.ErrIndexed) {
			t.Fatalf("writing to an indexed volume: %v", err)
		}
		check(t, open(t, m.memory).DropIndex())
	}
	recorder := disktest.Record(m.memory)
	v := open(t, m.device(recorder))
	check(t, change(v))
	expect(t, v, after)
	m.expectFinished(t, m.memory, after)

	var cuts []*disktest.Memory
	for _, cut := range recorder.PowerCuts(rapid.Uint64().Draw(t, "seed")) {
		m.expectRecovery(t, cut.Clone(), after)
		cuts = append(cuts, cut)
	}
	if len(cuts) > 0 && rapid.Bool().Draw(t, "cut") {
		m.memory = cuts[rapid.IntRange(0, len(cuts)-1).Draw(t, "at")]
	}
	m.remember(t)
}

func (m *machine) remember(t *rapid.T) {
	v := open(t, m.memory)
	var err error
	m.want, err = readAll(v)
	check(t, err)
	log, err := v.Log()
	check(t, err)
	m.past[len(log)-1] = m.want
}

// expectRecovery requires the old files or the new, and then a good write.
func (m *machine) expectRecovery(t *rapid.T, cut *disktest.Memory, after files) {
	v := open(t, m.device(cut))
	got, err := readAll(v)
	check(t, err)
	if !maps.Equal(got, m.want) {
		expect(t, v, after)
	}
	if !v.Info().Indexed {
		write(t, v, "next", "write")
		got["next"] = "write"
	}
	m.expectFinished(t, cut, got)
}

func (m *machine) expectFinished(t *rapid.T, memory *disktest.Memory, want files) {
	v := open(t, memory)
	expect(t, v, want)
	if codes := problemCodes(t, memory); codes != nil {
		t.Fatalf("problems: %v", codes)
	}
	end := int64(v.Info().NextData-1) * int64(m.blockSize)
	if !m.fixed && memory.Size() != end {
		t.Fatalf("the image has %d bytes, but its chain ends at %d", memory.Size(), end)
	}
	image := make([]byte, end)
	check(t, disk.ReadFull(memory, image, 0))
	got, err := readAsOriginal(image, m.blockSize)
	if err != nil || !maps.Equal(got, want) {
		t.Fatalf("the original reads %q, %v; want %q", got, err, want)
	}
}

// drawName has lengths that end a string table on either side of a sector.
func drawName(t *rapid.T) string {
	return rapid.SampledFrom([]string{"a", "b", "d/x", "./d/x", "a\xff", "q" + strings.Repeat("w", 126), "r" + strings.Repeat("w", 127)}).Draw(t, "name")
}

func (m *machine) write(t *rapid.T) {
	after := maps.Clone(m.want)
	var pairs []string
	var faults []int
	for i := range rapid.SampledFrom([]int{1, 2, 4, 5, 8, 17}).Draw(t, "files") {
		name := drawName(t)
		text := strings.Repeat(rapid.SampledFrom([]string{"\x00", "x", "y"}).Draw(t, "byte"), rapid.SampledFrom([]int{0, 1, 512, 1025, 2048}).Draw(t, "size"))
		if pairs = append(pairs, name, text); text != "" && rapid.IntRange(0, 4).Draw(t, "fault") == 4 {
			faults = append(faults, i)
		} else {
			after[name] = text
		}
	}
	b := batch(pairs...)
	b.Open = func(i int) (io.ReadCloser, error) {
		text := pairs[2*i+1]
		if slices.Contains(faults, i) {
			if text = []string{"", text[1:], text + "more"}[i%3]; i%3 == 0 {
				return nil, fs.ErrNotExist
			}
		}
		return io.NopCloser(strings.NewReader(text)), nil
	}
	m.step(t, after, func(v *worm.Volume) error {
		failures, err := v.Write(context.Background(), b)
		if err == nil && !slices.EqualFunc(failures, faults, func(f worm.Failure, i int) bool { return f.Index == i }) {
			return fmt.Errorf("failures %v, want %v", failures, faults)
		}
		return err
	})
}

func (m *machine) drawLive(t *rapid.T) string {
	for len(m.want) == 0 {
		m.write(t)
	}
	return rapid.SampledFrom(slices.Sorted(maps.Keys(m.want))).Draw(t, "live")
}

func (m *machine) remove(t *rapid.T) {
	names, after := []string{m.drawLive(t), m.drawLive(t)}, maps.Clone(m.want)
	delete(after, names[0])
	delete(after, names[1])
	m.step(t, after, func(v *worm.Volume) error { return v.Remove(names, epoch) })
}

func (m *machine) rename(t *rapid.T) {
	from, to, after := m.drawLive(t), drawName(t), maps.Clone(m.want)
	if from == to {
		return
	}
	delete(after, from)
	after[to] = m.want[from]
	m.step(t, after, func(v *worm.Volume) error { return v.Rename(from, to, epoch) })
}

func (m *machine) index(t *rapid.T) {
	m.step(t, m.want, func(v *worm.Volume) error { return v.BuildIndex(epoch) })
}

func (m *machine) relabel(t *rapid.T) {
	m.step(t, m.want, func(v *worm.Volume) error { return v.Relabel(worm.Label{ID: "testb"}, epoch) })
}

func TestAgainstModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := &machine{
			blockSize: rapid.SampledFrom([]int{512, 1024, 2048}).Draw(t, "block size"), fixed: rapid.Bool().Draw(t, "fixed"),
			memory: disktest.New(0), want: files{}, past: map[int]files{},
		}
		if m.fixed {
			m.memory = disktest.New(modelBlocks * int64(m.blockSize))
		}
		format(t, m.device(m.memory), m.blockSize, modelBlocks)
		m.write(t)
		operations := []func(*rapid.T){m.write, m.write, m.write, m.remove, m.rename, m.index, m.relabel}
		for range 5 {
			operations[rapid.IntRange(0, len(operations)-1).Draw(t, "operation")](t)
		}
		for number, want := range m.past {
			then, err := open(t, m.memory).At(number)
			check(t, err)
			expect(t, then, want)
		}
	})
}
