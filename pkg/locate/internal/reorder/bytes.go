package reorder

import (
	"fmt"

	"github.com/s5progs/s5progs/pkg/disk"
)

// Tags is a dump that has Length more bytes with each sector, before its data
// if First is set and otherwise after.
type Tags struct {
	Length int64
	First  bool
}

func (t Tags) String() string {
	where := "last"
	if t.First {
		where = "first"
	}
	return fmt.Sprintf("%d-byte sectors, tags %s", t.stride(), where)
}

func (t Tags) stride() int64 { return disk.Sector + t.Length }

// inDump returns where a byte of the disk lies in the dump.
func (t Tags) inDump(off int64) int64 {
	at := off + off/disk.Sector*t.Length
	if t.First {
		at += t.Length
	}
	return at
}

// View implements Step.
func (t Tags) View(dump disk.Device) disk.Device {
	return disk.ReadOnly(untagged{dump, t}, dump.Size()/t.stride()*disk.Sector)
}

// Move implements Step.
func (t Tags) Move(e disk.Extent) []disk.Extent {
	onDisk := func(at int64) int64 {
		return at/t.stride()*disk.Sector + min(max(at%t.stride()-t.inDump(0), 0), disk.Sector)
	}
	if from, to := onDisk(e.Offset), onDisk(e.End()); from < to {
		return []disk.Extent{{Offset: from, Length: to - from}}
	}
	return nil
}

type untagged struct {
	disk.Device
	tags Tags
}

func (u untagged) ReadAt(p []byte, off int64) (n int, err error) {
	if len(p) == 0 {
		return 0, nil
	}
	from := u.tags.inDump(off)
	raw := make([]byte, u.tags.inDump(off+int64(len(p))-1)+1-from)
	got, err := u.Device.ReadAt(raw, from)
	for n < len(p) {
		at := off + int64(n)
		start := int(u.tags.inDump(at) - from)
		if start >= got {
			return n, err
		}
		end := start + int(disk.Sector-at%disk.Sector)
		if n += copy(p[n:], raw[start:min(end, got)]); end > got && n < len(p) {
			return n, err
		}
	}
	return n, nil
}

// Swap is a dump whose bytes are swapped in pairs.
type Swap struct{}

func (Swap) String() string { return "bytes swapped in pairs" }

// View implements Step.
func (Swap) View(dump disk.Device) disk.Device { return disk.ReadOnly(swapped{dump}, dump.Size()&^1) }

// Move implements Step.
func (Swap) Move(e disk.Extent) []disk.Extent { return []disk.Extent{wholePairs(e)} }

func wholePairs(e disk.Extent) disk.Extent {
	return disk.Extent{Offset: e.Offset &^ 1, Length: (e.End()+1)&^1 - e.Offset&^1}
}

type swapped struct{ disk.Device }

func (s swapped) ReadAt(p []byte, off int64) (int, error) {
	if pairs := wholePairs(disk.Extent{Offset: off, Length: int64(len(p))}); pairs.Length != int64(len(p)) {
		wide := make([]byte, pairs.Length)
		n, err := s.ReadAt(wide, pairs.Offset)
		return copy(p, wide[min(n, int(off&1)):n]), err
	}
	n, err := s.Device.ReadAt(p, off)
	for i := 1; i < n; i += 2 {
		p[i-1], p[i] = p[i], p[i-1]
	}
	return n &^ 1, err
}
