package e2e

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/internal/dev/testenv"
	fscktool "github.com/s5progs/s5progs/internal/tool/fsck"
	s5tool "github.com/s5progs/s5progs/internal/tool/s5"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

var (
	scrambleCount = flag.Int("scrambled", 3, "how many random volumes to scramble in each way")
	scrambleAll   = flag.Bool("scramble-corpus", false, "scramble each corpus floppy in every way, not only in one")
)

// A floppy has 512-byte sectors.
type floppy struct{ cylinders, heads, sectors int }

func (f floppy) size() int { return f.cylinders * f.heads * f.sectors * 512 }

var floppies = []floppy{{40, 2, 9}, {80, 2, 9}, {80, 2, 15}, {80, 2, 18}, {40, 2, 10}, {40, 2, 8}, {77, 2, 8}}

// A scramble makes a dump of a disk, as a faulty program would.
type scramble struct {
	name string
	dump func(image []byte, f floppy) []byte
	// unknown means that the tools are not expected to undo it, only to notice.
	unknown bool
}

// byTrack dumps the tracks in the order of their keys.
func byTrack(key func(cylinder, head int) int) func([]byte, floppy) []byte {
	return func(image []byte, f floppy) (dump []byte) {
		tracks, order := slices.Collect(slices.Chunk(image, f.sectors*512)), make([]int, f.cylinders*f.heads)
		for i := range order {
			order[i] = i
		}
		slices.SortFunc(order, func(a, b int) int { return key(a/2, a%2) - key(b/2, b%2) })
		for _, i := range order {
			dump = append(dump, tracks[i]...)
		}
		return dump
	}
}

// interleaved dumps sectors as they pass the head, or with undo, as a program
// does that wrongly takes them to have been. Each track is turned by skew more.
func interleaved(step, skew int, undo bool) func([]byte, floppy) []byte {
	return func(image []byte, f floppy) []byte {
		dump := make([]byte, len(image))
		for track := range f.cylinders * f.heads {
			taken, slot := make([]bool, f.sectors), track*skew
			for sector := range f.sectors {
				for slot %= f.sectors; taken[slot]; {
					slot = (slot + 1) % f.sectors
				}
				from, to := sector, slot
				if undo {
					from, to = to, from
				}
				copy(dump[(track*f.sectors+to)*512:][:512], image[(track*f.sectors+from)*512:])
				taken[slot], slot = true, slot+step
			}
		}
		return dump
	}
}

func swapPairs(image []byte, _ floppy) []byte {
	dump := slices.Clone(image)
	for pair := range slices.Chunk(dump, 2) {
		slices.Reverse(pair)
	}
	return dump
}

func tagged(before, after int) func([]byte, floppy) []byte {
	return func(image []byte, _ floppy) (dump []byte) {
		for sector := range slices.Chunk(image, 512) {
			dump = append(append(append(dump, bytes.Repeat([]byte{0xa5}, before)...), sector...), make([]byte, after)...)
		}
		return dump
	}
}

func both(first, second func([]byte, floppy) []byte) func([]byte, floppy) []byte {
	return func(image []byte, f floppy) []byte { return second(first(image, f), f) }
}

var (
	sideAfterSide  = byTrack(func(c, h int) int { return 100*h + c })
	headsExchanged = byTrack(func(c, h int) int { return 2*c - h })
)

var scrambles = []scramble{
	{name: "swap", dump: swapPairs},
	{name: "sides", dump: sideAfterSide},
	{name: "heads", dump: headsExchanged},
	{name: "side1first", dump: byTrack(func(c, h int) int { return c - 100*h })},
	{name: "outandback", dump: byTrack(func(c, h int) int { return c + h*(1000-2*c) })},
	{name: "2to1", dump: interleaved(2, 0, false)},
	{name: "1to2", dump: interleaved(2, 0, true)},
	{name: "3to1", dump: interleaved(3, 0, false)},
	{name: "1to3", dump: interleaved(3, 0, true)},
	{name: "520first", dump: tagged(8, 0)},
	{name: "520last", dump: tagged(0, 8)},
	{name: "524first", dump: tagged(12, 0)},
	{name: "524last", dump: tagged(0, 12)},
	{name: "532first", dump: tagged(20, 0)},
	{name: "532last", dump: tagged(0, 20)},
	{name: "sides+swap", dump: both(sideAfterSide, swapPairs)},
	{name: "heads+2to1", dump: both(headsExchanged, interleaved(2, 0, false))},
	{name: "4to1", dump: interleaved(4, 0, false), unknown: true},
	{name: "skew", dump: interleaved(1, 1, false), unknown: true},
	{name: "2to1+skew", dump: interleaved(2, 3, false), unknown: true},
}

func execute(tool *cli.Tool, args ...string) (status int, stdout []byte, stderr string) {
	var out, errs bytes.Buffer
	return tool.Execute(args, strings.NewReader(""), &out, &errs), out.Bytes(), errs.String()
}

// check holds the tools to their promises, and says if they read the dump.
func (s scramble) check(t *testing.T, image []byte, f floppy) (read bool) {
	t.Helper()
	file := filepath.Join(t.TempDir(), "img")
	store := func(data []byte) {
		if err := os.WriteFile(file, data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	store(image)
	status, want, stderr := execute(s5tool.Tool(), "tar", file)
	if status != 0 || strings.Contains(stderr, "a dump with") {
		t.Fatalf("in order: status %d: %s", status, stderr)
	}
	dump := s.dump(image, f)
	store(dump)
	status, got, stderr := execute(s5tool.Tool(), "tar", file)
	if read = status == 0; read && !bytes.Equal(got, want) {
		t.Errorf("s5 tar gives wrong bytes with status 0: %s", stderr)
	} else if !read && !s.unknown {
		t.Logf("not read: %s", stderr)
	}
	if status, straight, stderr := execute(s5tool.Tool(), "convert", file, "-"); status == 0 && !bytes.Equal(straight, image) || read && !s.unknown && status != 0 {
		t.Errorf("s5 convert does not give the disk: status %d: %s", status, stderr)
	}
	status, _, stderr = execute(fscktool.Tool(), "-y", "--no-sync", file)
	if after, _ := os.ReadFile(file); !bytes.Equal(after, dump) {
		t.Errorf("fsck.s5 -y changes the dump, with status %d: %s", status, stderr)
	}
	return read
}

// randomFloppy may be empty or nearly full, and may have a boot cylinder.
func randomFloppy(t *testing.T, r *rand.Rand, dialect s5.Dialect, f floppy) []byte {
	sizes := dialect.BlockSizes()
	format, err := s5.NewFormat(dialect, 0, sizes[r.IntN(min(3, len(sizes)))])
	noise := func(n int) []byte {
		p := make([]byte, n)
		_, _ = rand.NewChaCha8([32]byte{byte(r.Uint32()), byte(n)}).Read(p)
		return p
	}
	boot := noise(r.IntN(3) / 2 * f.heads * f.sectors * 512)
	tree, dirs := &mkfs.Tree{}, []string{"."}
	longest := []int{2000, 20000, 100000}[r.IntN(3)]
	for i, room := 0, r.IntN(f.size()*3/4); err == nil && i < 60 && room > 0; i++ {
		name, data := path.Join(dirs[r.IntN(len(dirs))], fmt.Sprint("f", i)), noise(r.IntN(min(room, longest)))
		file := mkfs.File{Mode: 0o644, Content: bytes.NewReader(data), Size: int64(len(data))}
		if r.IntN(8) == 0 {
			file, dirs = mkfs.File{Mode: s5.TypeDir | 0o755}, append(dirs, name)
		}
		err, room = tree.Add(name, file), room-len(data)-2*format.BlockSize()
	}
	dev := disktest.New(int64(f.size() - len(boot)))
	if err == nil {
		err = mkfs.Make(dev, tree, mkfs.Options{Format: format, Size: dev.Size(), Inodes: 64 + r.IntN(2)*r.IntN(300)})
	}
	if err != nil {
		t.Fatal(err)
	}
	return append(boot, dev.Bytes()...)
}

func TestScrambledVolumes(t *testing.T) {
	t.Parallel()
	dialects, known, read := s5.Dialects(), 0, 0
	for way, s := range scrambles {
		for seed := range *scrambleCount {
			r, dialect := rand.New(rand.NewPCG(uint64(way), uint64(seed))), dialects[(5*way+seed)%len(dialects)]
			f := floppies[r.IntN(len(floppies))]
			t.Run(fmt.Sprintf("%s/%d-%s-%dK", s.name, seed, dialect, f.size()>>10), func(t *testing.T) {
				ok := s.check(t, randomFloppy(t, r, dialect, f), f)
				if !s.unknown {
					known++
				}
				if !s.unknown && ok {
					read++
				}
			})
		}
	}
	// The rest have too few structures to tell two orders apart.
	if t.Logf("%d of %d were read through", read, known); 100*read < 95*known {
		t.Error("too few")
	}
}

func TestScrambledCorpus(t *testing.T) {
	t.Parallel()
	turn := 0
	for _, folder := range []string{"s5/", "more-s5/"} {
		for _, row := range testenv.CorpusTable(t, folder+"INDEX.tsv") {
			if row["condition"] != "sound" || !strings.HasPrefix(row["origin"], "real") || row["image"] == "v7-pdp11-rp04" {
				continue
			}
			image := testenv.Corpus(t, folder+row["image"]+".img.gz")
			which := slices.IndexFunc(floppies, func(f floppy) bool { return f.size() == len(image) })
			for way, s := range scrambles {
				if which >= 0 && (*scrambleAll || way == turn%len(scrambles)) {
					t.Run(row["image"]+"/"+s.name, func(t *testing.T) {
						if !s.check(t, image, floppies[which]) && !s.unknown {
							t.Error("it is not read through")
						}
					})
				}
			}
			turn++
		}
	}
}
