package labeltext_test

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/s5progs/s5progs/internal/text/labeltext"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/label"
)

var (
	blank = label.Scan(disktest.New(64 << 20))
	site  = label.Site{Offset: 512, Machine: label.Machine{Order: binary.LittleEndian, Position: 512, Slots: 16, Raw: 3}}
)

func build(text string, base *label.Label) (*label.Label, error) {
	draft, err := labeltext.Read(text)
	if err != nil {
		return nil, err
	}
	result, err := draft.Build(base, blank, site)
	if err != nil {
		return nil, err
	}
	return result.Label, nil
}

// randomLabel has noise in every field, those that the text leaves out too.
func randomLabel(r *rand.Rand) *label.Label {
	small := func() uint32 { return 1 + r.Uint32N(1000) }
	short := func() uint16 { return uint16(r.Uint32()) }
	name := func() (n label.Name) {
		const alphabet = "ab #\\:\"x4\x00\n\r\t\xff\xc3\xa9\x1b"
		for i := range n {
			n[i] = alphabet[r.IntN(len(alphabet))]
		}
		return n
	}
	l := &label.Label{
		System: label.System(r.IntN(3)), Type: label.DiskType(r.IntN(30)), Subtype: short(), TypeName: name(), PackName: name(),
		SectorSize: 512 * small(), SectorsPerTrack: small(), TracksPerCylinder: small(), SectorsPerCylinder: small(), Cylinders: small(),
		TotalSectors: label.Sectors(small()), AlternateCylinders: small(), Flags: label.Flags(r.Uint32()),
		DriveData: [5]uint32{0, small(), 0, small()}, Spare: [5]uint32{small(), 4: small()}, BootSize: small(), SuperblockSize: small(),
		SparesPerTrack: short(), SparesPerCylinder: short(), RPM: short(), Interleave: short(), TrackSkew: short(), CylinderSkew: short(),
		HeadSwitch: r.Uint32(), TrackSeek: r.Uint32(),
	}
	for range 1 + r.IntN(16) {
		l.Partitions = append(l.Partitions, label.Partition{
			Size: label.Sectors(r.Uint32() * r.Uint32N(2)), Offset: label.Sectors(r.Uint32()), Type: label.FSType(r.IntN(40)),
			FragmentSize: r.Uint32() * r.Uint32N(2), Fragments: uint8(r.Uint32()), CylindersPerGroup: short(),
		})
	}
	return l
}

func TestAnUnchangedTextChangesNothing(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for i := range 1000 {
		want := randomLabel(r)
		text := labeltext.Format(want, "disk\nname", labeltext.Unit(i%2 == 0))
		got, err := build(text, want)
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Fatalf("%s\n%v\n%s", text, err, diff)
		}
	}
}

func TestJSONCarriesEverything(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for range 500 {
		want := randomLabel(r)
		want.TypeName, want.PackName = label.NewName(want.TypeName.String()), label.NewName(want.PackName.String())
		text, err := json.Marshal(labeltext.NewReport(blank, label.Found{Site: site, Label: want}, nil))
		if err != nil {
			t.Fatal(err)
		}
		got, err := build(string(text), &label.Label{System: want.System})
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Fatalf("%s\n%v\n%s", text, err, diff)
		}
	}
}

func TestLayout(t *testing.T) {
	type extent struct{ Offset, Size label.Sectors }
	for text, want := range map[string]map[label.Slot]extent{
		"a: * * swap":                                    {0: {16, 131056}, 2: {0, 131072}, 3: {0, 131072}},
		"a: * 0 swap\nb: 1M * swap":                      {0: {0, 129024}, 1: {129024, 2048}},
		"a: * * swap\ne: 1M 10c swap\nf: * * swap":       {0: {16, 20464}, 5: {22528, 108544}},
		"a: 50% 72 swap\nb: 12.5% * swap\ne: 1000 * HFS": {0: {72, 65000}, 1: {65072, 16250}, 4: {81322, 1000}},
		"bytes/sector: 2048\na: 1.5M * swap":             {0: {4, 768}, 3: {0, 32768}},
	} {
		l, err := build(text, blank.Default(site, label.NetBSD))
		if err != nil {
			t.Fatal(err)
		}
		for slot, extent := range want {
			if p := l.Partition(slot); p.Offset != extent.Offset || p.Size != extent.Size {
				t.Errorf("%q: partition %v is %+v, want %+v", text, slot, p, extent)
			}
		}
	}
}

func FuzzBuild(f *testing.F) {
	base := blank.Default(site, label.NetBSD)
	f.Add(labeltext.Format(base, "disk", labeltext.InCylinders))
	f.Add("total sectors: *\na: 10% * 4.2BSD 1024 8192 16\nb: * * Linux Ext2\nc: * * unused")
	f.Add("/ 10K\nswap 1K-20K 10%\n/usr 1K-* 90%")
	f.Add(`{"label":null,"flags":["ecc"],"slots":4,"partitions":[{"letter":"a","size":"1M","offset":"*","fstype":"swap"}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		l, err := build(text, base)
		if remarks, ok := errors.AsType[labeltext.Remarks](err); ok && (remarks[0].Line < 1 || remarks[0].Line > strings.Count(text, "\n")+1) {
			t.Fatalf("no such line: %v", err)
		}
		if err != nil {
			return
		}
		blank.Check(site, l)
		if _, err := l.Encode(binary.LittleEndian); err != nil {
			return
		}
		if again, err := build(labeltext.Format(l, "disk", labeltext.InSectors), l); err != nil || !cmp.Equal(l, again) {
			t.Fatalf("its printout does not read back: %v\n%s", err, cmp.Diff(l, again))
		}
	})
}
