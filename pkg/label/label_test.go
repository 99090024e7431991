package label_test

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/label"
)

// randomLabel returns the bytes of a valid label in which every field is noise.
func randomLabel(random *rand.ChaCha8, order binary.ByteOrder, slots int, wide bool) []byte {
	data := make([]byte, 148+16*slots)
	_, _ = random.Read(data)
	if wide {
		order.PutUint16(data[114:], 1)
		clear(data[116:132])
	}
	order.PutUint32(data, 0x82564557)
	order.PutUint32(data[132:], 0x82564557)
	order.PutUint16(data[138:], uint16(slots))
	clear(data[136:138])
	var sum [2]byte
	for i, b := range data {
		sum[i%2] ^= b
	}
	copy(data[136:], sum[:])
	return data
}

func TestRewritingChangesNoByte(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for i, m := range label.Machines() {
		for _, wide := range []bool{false, true} {
			order := cmp.Or[binary.ByteOrder](m.Order, binary.BigEndian)
			image := make([]byte, 16<<10)
			_, _ = random.Read(image)
			copy(image[m.Position:], randomLabel(random, order, 1+i%m.Slots, wide))
			dev := disktest.FromBytes(image)
			d := label.Scan(dev)
			f, ok := d.Current()
			if !ok || f.Damage != nil || f.Offset != m.Position || f.Machine.Order != order || f.Label.Wide != wide {
				t.Fatalf("%s, wide %v: found %+v", m.Name, wide, f)
			}
			if err := d.Write(f.Site, f.Label); err != nil || !bytes.Equal(dev.Bytes(), image) {
				t.Errorf("%s, wide %v: the image changed, or: %v", m.Name, wide, err)
			}
		}
	}
}

func TestEveryFlippedBitIsNoticed(t *testing.T) {
	good := randomLabel(rand.NewChaCha8([32]byte{1}), binary.LittleEndian, 8, false)
	for bit := range 8 * len(good) {
		image := append(bytes.Clone(good), bytes.Repeat([]byte("boot code"), 100)...)
		image[bit/8] ^= 1 << (bit % 8)
		inMagic := bit/8 < 4 || bit/8 >= 132 && bit/8 < 136
		if f, ok := label.Scan(disktest.FromBytes(image)).Current(); ok == inMagic || ok && !errors.Is(f.Damage, label.ErrChecksum) {
			t.Errorf("bit %d: found %v, with damage %v", bit, ok, f.Damage)
		}
	}
}

func TestSpareWordsDoNotMakeALabelWide(t *testing.T) {
	l := &label.Label{Spare: [5]uint32{1, 2, 3, 4, 5}, RPM: 3600}
	data, err := l.Encode(binary.BigEndian)
	if f, _ := label.Scan(disktest.FromBytes(data)).Current(); err != nil || f.Label.Wide || f.Label.Spare != l.Spare {
		t.Errorf("%+v, %v", f.Label, err)
	}
}

func TestFirmwareSumsSurvive(t *testing.T) {
	for name, c := range map[string]struct {
		prepare func(sector []byte)
		holds   func(sector []byte) bool
	}{
		"alpha": {func(s []byte) { copy(s[480:], "boot size and start") }, func(s []byte) bool {
			var sum uint64
			for at := 0; at < 504; at += 8 {
				sum += binary.LittleEndian.Uint64(s[at:])
			}
			return sum == binary.LittleEndian.Uint64(s[504:]) && string(s[480:484]) == "boot"
		}},
		"sparc": {func(s []byte) { copy(s[508:], "\xda\xbe\xda\xbe") }, func(s []byte) bool {
			var sum uint16
			for at := 0; at < 512; at += 2 {
				sum ^= binary.BigEndian.Uint16(s[at:])
			}
			return sum == 0 && s[508] == 0xda
		}},
	} {
		image := make([]byte, 1<<20)
		c.prepare(image)
		dev := disktest.FromBytes(image)
		m, _ := label.LookupMachine(name)
		site := label.Site{Offset: m.Position, Machine: m}
		d := label.Scan(dev)
		if err := d.Write(site, d.Default(site, label.NetBSD)); err != nil || !c.holds(dev.Bytes()) {
			t.Fatalf("%s: wrong after the first write: %v", name, err)
		}
		// From here on, nothing says which machine it is.
		d = label.Scan(dev)
		f, _ := d.Current()
		f.Label.PackName = label.NewName("renamed")
		if err := d.Write(f.Site, f.Label); err != nil || !c.holds(dev.Bytes()) {
			t.Errorf("%s: wrong after an edit: %v", name, err)
		}
		if err := d.Delete(f); err != nil || !c.holds(dev.Bytes()) {
			t.Errorf("%s: wrong after deletion: %v", name, err)
		}
	}
}

func TestDefaultsHaveNoProblems(t *testing.T) {
	for _, m := range label.Machines() {
		m.Order = cmp.Or[binary.ByteOrder](m.Order, binary.LittleEndian)
		for _, size := range []int64{8 << 10, 1440 << 10, 1<<30 + 512, 3 << 40} {
			d, site := label.Scan(disktest.New(size)), label.Site{Offset: m.Position, Machine: m}
			if problems := d.Check(site, d.Default(site, label.NetBSD)); len(problems) > 0 {
				t.Errorf("%s, %d bytes: %v", m.Name, size, problems)
			}
		}
	}
}

func TestEveryTypeNameReadsBack(t *testing.T) {
	for _, system := range []label.System{label.NetBSD, label.FreeBSD, label.OpenBSD} {
		for n := range 256 {
			if got, ok := system.ParseFSType(system.FSTypeName(label.FSType(n))); !ok || int(got) != n {
				t.Errorf("%v: file system type %d reads back as %d", system, n, got)
			}
			if got, ok := system.ParseDiskType(system.DiskTypeName(label.DiskType(n))); !ok || int(got) != n {
				t.Errorf("%v: disk type %d reads back as %d", system, n, got)
			}
		}
	}
}

func FuzzScan(f *testing.F) {
	random := rand.NewChaCha8([32]byte{2})
	f.Add(randomLabel(random, binary.BigEndian, 8, false))
	inSlice := make([]byte, 1024)
	copy(inSlice[446:], "\x00\x00\x00\x00\xa5\x00\x00\x00\x01\x00\x00\x00\x40")
	copy(inSlice[510:], "\x55\xaa")
	f.Add(append(inSlice, randomLabel(random, binary.LittleEndian, 16, true)...))
	f.Fuzz(func(t *testing.T, image []byte) {
		d := label.Scan(disktest.FromBytes(image))
		for _, found := range d.Labels {
			d.Check(found.Site, found.Label)
			d.Default(found.Site, found.Label.System)
			_, _ = d.Grow(found.Site, found.Label)
			data, err := found.Label.Encode(found.Machine.Order)
			if err != nil || found.Damage == nil && !found.Deleted && !bytes.HasPrefix(image[found.Offset:], data) {
				t.Fatalf("the label at %v does not encode to its own bytes: %v", found.Site, err)
			}
		}
	})
}
