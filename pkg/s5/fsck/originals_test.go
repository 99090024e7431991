package fsck_test

import (
	"bytes"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/s5progs/s5progs/internal/dev/testenv"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/edit"
	"github.com/s5progs/s5progs/pkg/s5/fsck"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

// These tests hold mkfs, the editor and fsck to what the original systems demand.

// withFile makes a volume of 400 KiB whose inode 3 is "f".
func withFile(dialect s5.Dialect, file mkfs.File) *specimen {
	tree, dev := new(mkfs.Tree), disktest.New(0)
	must(0, tree.Add("f", file))
	opts := mkfs.Options{Format: must(s5.NewFormat(dialect, 0, 0)), Size: 400 << 10, Inodes: 64, Time: testTime, LostFound: mkfs.NoLostFound}
	must(0, mkfs.Make(dev, tree, opts))
	return describeVolume(dev, s5.Hints{Dialect: dialect})
}

const theFile s5.Ino = 3

func plainFile(size int) mkfs.File {
	return mkfs.File{Mode: 0o644, Size: int64(size), Content: bytes.NewReader(noise(rand.New(rand.NewPCG(1, 1)), size))}
}

func (s *specimen) reopen() *s5.Volume {
	return must(s5.Open(s.dev, s5.Hints{Dialect: s.format.Dialect()}))
}

func (s *specimen) setInode(ino s5.Ino, change func(*s5.Inode)) {
	n, raw := must(s.reopen().Inode(ino)), make([]byte, s5.InodeSize)
	change(&n)
	s.format.EncodeInode(raw, &n)
	must(s.dev.WriteAt(raw, s.format.InodeOffset(ino)))
}

func (s *specimen) setSuperblock(change func(*s5.Superblock)) {
	at := s.format.SuperblockExtent()
	raw := read(s.dev, at.Offset, int(at.Length))
	sb := s.format.DecodeSuperblock(raw)
	change(&sb)
	s.format.EncodeSuperblock(raw, &sb)
	must(s.dev.WriteAt(raw, at.Offset))
}

// mends requires that a repair finds just these problems, and leaves none.
func (s *specimen) mends(t *testing.T, want ...fsck.Code) {
	t.Helper()
	for _, want := range [][]fsck.Code{want, nil} {
		report := must(fsck.Check(t.Context(), s.reopen(), fsck.Options{Decide: fsck.Yes, Now: testTime}))
		if !slices.Equal(slices.Sorted(maps.Keys(report.Counts)), slices.Sorted(slices.Values(want))) || report.Written != (want != nil) {
			t.Fatalf("%v has %+v, want %v", s.format, report.Problems, want)
		}
	}
}

func (s *specimen) edit(t *testing.T, change func(*edit.Editor)) {
	e := must(edit.Open(t.Context(), s.reopen(), func() time.Time { return testTime }))
	change(e)
	must(0, e.Commit())
	must(0, e.Close())
}

func relabel(e *edit.Editor) { e.SetLabels(s5.Label{'a'}, s5.Label{'b'}) }

func TestCoherentKeepsAnInterleaveThatItsCheckerCanUse(t *testing.T) {
	s := withFile(s5.Coherent, plainFile(100))
	requireUsual := func() {
		t.Helper()
		if sb := s.reopen().Superblock(); sb.Gap != 1 || sb.Cylinder != 1 {
			t.Fatalf("the interleave is %d:%d", sb.Cylinder, sb.Gap)
		}
	}
	for _, bad := range [][2]uint16{{0, 18}, {7, 400}, {1, 256}, {4, 18}} {
		if (mkfs.Options{Format: s.format, Gap: int(bad[0]), Cylinder: int(bad[1])}).Check() == nil {
			t.Errorf("mkfs accepts %v", bad)
		}
		if _, err := fsck.Check(t.Context(), s.reopen(), fsck.Options{Decide: fsck.Yes, Rebuild: true, Gap: bad[0], Cylinder: bad[1]}); err == nil {
			t.Errorf("fsck accepts %v", bad)
		}
		spoil := func(sb *s5.Superblock) { sb.Gap, sb.Cylinder = bad[0], bad[1] }
		s.setSuperblock(spoil)
		s.mends(t, fsck.SuperblockInterleave)
		requireUsual()
		s.setSuperblock(spoil)
		s.edit(t, relabel)
		requireUsual()
	}
	must(s.dev.WriteAt(make([]byte, disk.Sector), disk.Sector))
	s.mends(t, fsck.SuperblockLost)
	requireUsual()
}

func TestCoherentKeepsItsBadIListBlocks(t *testing.T) {
	const bad = 3 // It holds inodes 9 to 16.
	for _, fill := range []byte{0, 0xe5, 0xff} {
		s, junk := withFile(s5.Coherent, plainFile(100)), bytes.Repeat([]byte{fill}, disk.Sector)
		s.setInode(s5.BadBlockIno, func(n *s5.Inode) { n.Addr[0], n.Size = bad, disk.Sector })
		s.setSuperblock(func(sb *s5.Superblock) { sb.FreeInodes -= 8 })
		must(s.dev.WriteAt(junk, s.format.Offset(bad)))
		s.mends(t)
		if _, report := check(t, disktest.BadSectors(s.dev, bad), fsck.Options{}); report.Remaining > 0 {
			t.Errorf("unreadable, it gives %+v", report.Problems)
		}
		s.edit(t, func(e *edit.Editor) {
			for i := range 20 {
				must(e.Create(s5.RootIno, string(rune('A'+i)), edit.File{Mode: 0o644}))
			}
		})
		s.mends(t)
		s.setInode(theFile, func(n *s5.Inode) { n.Links = 5 })
		s.mends(t, fsck.LinkCount)
		check(t, s.dev, fsck.Options{Decide: fsck.Yes, Bad: []disk.Extent{{Offset: s.format.Offset(500), Length: 1}}})
		if n := must(s.reopen().Inode(s5.BadBlockIno)); n.Addr[0] != bad || n.Addr[1] != 500 || !bytes.Equal(read(s.dev, s.format.Offset(bad), disk.Sector), junk) {
			t.Errorf("inode 1 lists %v, or the bad block was written", n.Addr)
		}
	}
	describeVolume(disktest.FromBytes(testenv.Corpus(t, "cases/coherent-bad-ilist-block.img.gz")), s5.Hints{}).mends(t)
}

func TestAFlippedTypeCostsAFileNothing(t *testing.T) {
	for _, dialect := range s5.Dialects() {
		for _, size := range []int{0, 100, 30000} {
			for _, kind := range []s5.Mode{s5.TypeSocket, s5.TypeSymlink, 0o110000} {
				s := withFile(dialect, plainFile(size))
				if s.format.Supports(kind) && (size == 0 || kind == s5.TypeSymlink) {
					continue
				}
				s.setInode(theFile, func(n *s5.Inode) { n.Mode = kind | n.Mode.Perm() })
				if kind == s5.TypeSymlink || kind == s5.TypeSocket && size == 0 {
					s.mends(t, fsck.InodeForeign)
				} else {
					s.mends(t, fsck.InodeType)
				}
				if v := s.reopen(); must(v.Inode(theFile)).Mode != s5.TypeRegular|0o644 || !bytes.Equal(must(fs.ReadFile(v, "f")), s.byPath["f"].content) {
					t.Errorf("%s: a file of %d bytes and type %o has changed", dialect, size, kind)
				}
			}
		}
	}
}

func TestTypesThatTheCheckersReject(t *testing.T) {
	for dialect, kinds := range map[s5.Dialect][]s5.Mode{
		s5.V7:       {0o010000, 0o050000, 0o120000, 0o140000},
		s5.Coherent: {0o030000, 0o050000, 0o070000, 0o120000, 0o140000},
	} {
		for _, kind := range kinds {
			s, tree := withFile(dialect, plainFile(0)), new(mkfs.Tree)
			if tree.Add("f", mkfs.File{Mode: kind, Target: "x"}) == nil && mkfs.Make(disktest.New(0), tree, mkfs.Options{Format: s.format}) == nil {
				t.Errorf("mkfs makes type %o on %s", kind, dialect)
			}
			s.edit(t, func(e *edit.Editor) {
				if _, err := e.Create(s5.RootIno, "g", edit.File{Mode: kind, Target: "x"}); err == nil {
					t.Errorf("the editor makes type %o on %s", kind, dialect)
				}
			})
			s.setInode(theFile, func(n *s5.Inode) { n.Mode = kind })
			s.mends(t, fsck.InodeForeign)
			if mode := must(s.reopen().Inode(theFile)).Mode; mode.IsDevice() != kind.IsDevice() {
				t.Errorf("type %o became %o", kind, mode)
			}
		}
	}
}

func TestAVendorsSymbolicLinkIsKept(t *testing.T) {
	for dialect, want := range map[s5.Dialect][]fsck.Code{s5.SVR2M68K: nil, s5.V7: {fsck.InodeForeign}} {
		s := withFile(dialect, mkfs.File{Mode: 0o777, Size: 4, Content: bytes.NewReader([]byte("/bin"))})
		s.setInode(theFile, func(n *s5.Inode) { n.Mode = s5.TypeSymlink | 0o777 })
		s.mends(t, want...)
	}
}

func TestNoCoherentFileEndsInAHole(t *testing.T) {
	const size = 100_000
	s := withFile(s5.Coherent, mkfs.File{Mode: 0o644, Size: size, Content: bytes.NewReader(make([]byte, size)), Holes: []disk.Extent{{Length: size}}})
	requireSolidEnd := func(size int64) {
		t.Helper()
		v := s.reopen()
		f := v.OpenInfo(must(v.Describe(s5.Entry{Ino: theFile})))
		if data := must(io.ReadAll(f)); int64(len(data)) != size || !disk.IsZero(data) || must(f.Run(0, 1)).Offset != 0 || must(f.Run(size-1, 1)).Offset == 0 {
			t.Fatalf("a file of %d bytes should be a hole and then a block of zeros", size)
		}
		s.mends(t)
	}
	requireSolidEnd(size)
	for _, size := range []int64{3 * size, 3000} {
		s.edit(t, func(e *edit.Editor) { must(0, e.Truncate(theFile, size)) })
		requireSolidEnd(size)
	}
	s.setInode(theFile, func(n *s5.Inode) { n.Size = size })
	s.edit(t, relabel)
	s.mends(t, fsck.FileEndsInHole)
	requireSolidEnd(size)
}

func TestV7HasAsManyInodesAsItsCheckerHandles(t *testing.T) {
	f := must(s5.NewFormat(s5.V7, 0, 0))
	for _, c := range []struct{ megabytes, asked, want int }{{60, 0, 30720}, {64, 0, 32760}, {70, 0, 32760}, {200, 0, 40000}, {64, 32768, 32768}} {
		plan := must(mkfs.NewPlan(nil, mkfs.Options{Format: f, Size: int64(c.megabytes) << 20, Inodes: c.asked}))
		if got := f.Inodes(plan.Superblock().Geometry); int(got) != c.want {
			t.Errorf("%+v: %d inodes", c, got)
		}
	}
}

func TestAStateWordOfZero(t *testing.T) {
	for dialect, want := range map[s5.Dialect]s5.State{s5.SVR4: s5.StateClean, s5.ATT3B2: s5.StateClean, s5.AUX: s5.StateClean, s5.SVR2: s5.StateNone} {
		var problems []fsck.Code
		if want == s5.StateClean {
			problems = append(problems, fsck.StateUnclean)
		}
		s := withFile(dialect, plainFile(100))
		for _, write := range []func(){func() { s.mends(t, problems...) }, func() { s.edit(t, relabel) }} {
			s.setSuperblock(func(sb *s5.Superblock) { sb.StateWord = 0 })
			write()
			if got := s.format.State(new(s.reopen().Superblock())); got != want {
				t.Errorf("%s is left %s", dialect, got)
			}
		}
	}
}

func TestJunkAfterAV7SuperblockIsKept(t *testing.T) {
	s, junk := withFile(s5.V7, plainFile(100)), bytes.Repeat([]byte{0, 0, 0, 1}, 18)
	must(s.dev.WriteAt(junk, disk.Sector+440))
	s.edit(t, relabel)
	s.setSuperblock(func(sb *s5.Superblock) { sb.Free.Count = 0 })
	s.mends(t, fsck.FreeMissing)
	if !bytes.Equal(read(s.dev, disk.Sector+440, len(junk)), junk) {
		t.Error("the junk has changed")
	}
}

func TestBlocksThatOverhangAreFreeButNeverUsed(t *testing.T) {
	s := withFile(s5.Xenix3, plainFile(0))
	medium := s.dev.Size() - 8*disk.Sector
	must(0, s.dev.Truncate(medium))
	s.mends(t)
	for gap := range uint16(12) {
		must(fsck.Check(t.Context(), s.reopen(), fsck.Options{Decide: fsck.Yes, Now: testTime, Rebuild: true, Gap: 1 + gap, Cylinder: 400}))
		s.edit(t, func(e *edit.Editor) {
			if _, err := e.WriteAt(theFile, make([]byte, medium), 0); err == nil {
				t.Fatal("the file fits")
			}
			if free, _ := e.Free(); free > 0 {
				t.Errorf("%d blocks are left", free)
			}
		})
		s.mends(t)
		s.edit(t, func(e *edit.Editor) { must(0, e.Truncate(theFile, 0)) })
		if checkAccounts(t, s.reopen()); s.dev.Size() != medium {
			t.Fatalf("the image has grown to %d bytes", s.dev.Size())
		}
	}
	s.setInode(theFile, func(n *s5.Inode) { n.Addr[0], n.Size = s.volume.Geometry().Blocks-1, 1 })
	s.mends(t, fsck.BlockRange, fsck.FreeInUse, fsck.FreeBlockCount)
}
