package container_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/internal/container"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
)

func pack(data []byte) []byte {
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	_, _ = w.Write(data)
	_ = w.Close()
	return packed.Bytes()
}

func noise(length int) []byte {
	data := make([]byte, length)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

var roomy = container.Limits{Size: 1 << 30, Scratch: 1 << 30, Ratio: 100}

func unpack(file []byte, limits container.Limits, scratch disk.Device) (container.Layer, error) {
	opener := container.Opener{Limits: limits, Scratch: func() (disk.Device, error) { return scratch, nil }}
	return opener.Open(container.Named("gzip"), disktest.FromBytes(file))
}

func TestRandomAccessAcrossMembers(t *testing.T) {
	parts := [][]byte{noise(2<<20 + 1), make([]byte, 4<<20), nil, bytes.Repeat([]byte{0xe5}, 4<<20), noise(2<<20 + 77)}
	var file []byte
	for _, part := range parts {
		file = append(file, pack(part)...)
	}
	want, scratch := slices.Concat(parts...), disktest.New(0)
	f, err := unpack(append(file, make([]byte, 512)...), roomy, scratch)
	if err != nil || f.Damage != nil || f.Size() != int64(len(want)) {
		t.Fatalf("got %+v, %v", f, err)
	}
	if used := scratch.Size(); used == 0 || used > 3<<19 {
		t.Errorf("%d bytes of scratch space are used", used)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		off, got := random.IntN(len(want)), make([]byte, random.IntN(200<<10))
		if n, _ := f.ReadAt(got, int64(off)); !bytes.Equal(got[:n], want[off:min(len(want), off+len(got))]) {
			t.Fatalf("%d bytes at %d are misread", len(got), off)
		}
	}
}

func TestDamageIsNamed(t *testing.T) {
	sound := pack(noise(1000))
	flipped := slices.Clone(sound)
	flipped[500]++
	for want, file := range map[string][]byte{
		"checksum is wrong":                   flipped,
		"truncated: it ends after 1000 bytes": sound[:len(sound)-3],
		"truncated: it ends after 0 bytes":    sound[:5],
		"cannot be unpacked past byte 1000":   slices.Concat(sound, sound[:10], []byte{7, 7, 7}),
	} {
		if f, err := unpack(file, roomy, nil); err != nil || !strings.Contains(fmt.Sprint(f.Damage), want) {
			t.Errorf("got %+v, %v; want %s", f, err, want)
		}
	}
}

func TestBombsAreRefused(t *testing.T) {
	limits := container.Limits{Size: 32 << 20, Scratch: 1 << 20, Ratio: 100}
	for pattern, want := range map[string]string{"\x00\x00": "unpacks to more than", "ab": "100 times its size"} {
		scratch := disktest.New(0)
		_, err := unpack(bytes.Repeat(pack(bytes.Repeat([]byte(pattern), 1<<20)), 1000), limits, scratch)
		if !strings.Contains(fmt.Sprint(err), want) || scratch.Size() > 8<<20 {
			t.Errorf("%q: %v, with %d bytes of scratch space", pattern, err, scratch.Size())
		}
	}
	if _, err := unpack(pack(noise(5<<20)), limits, disktest.New(0)); err != nil {
		t.Errorf("ordinary data is refused: %v", err)
	}
}

func TestFullScratchSpaceIsAnError(t *testing.T) {
	if _, err := unpack(pack(noise(4<<20)), roomy, disk.Section(disktest.New(1000), 0, 1000)); !errors.Is(err, disk.ErrOutOfRange) {
		t.Errorf("got %v", err)
	}
}
