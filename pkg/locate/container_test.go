package locate_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/locate"
	"github.com/s5progs/s5progs/pkg/s5"
)

func gzipped(level int, data []byte) []byte {
	var packed bytes.Buffer
	w := must(gzip.NewWriterLevel(&packed, level))
	must(w.Write(data))
	return must(&packed, w.Close()).Bytes()
}

func diskCopy(data []byte) []byte {
	header, tags := make([]byte, 84), make([]byte, len(data)/disk.Sector*12)
	var sum uint32
	for word := range slices.Chunk(data, 2) {
		sum = bits.RotateLeft32(sum+uint32(be.Uint16(word)), -1)
	}
	be.PutUint32(header[64:], uint32(len(data)))
	be.PutUint32(header[68:], uint32(len(tags)))
	be.PutUint32(header[72:], sum)
	header[82] = 1
	return slices.Concat(header, data, tags)
}

// imageDisk stores data on one side, in tracks of 8 sectors.
func imageDisk(data []byte) []byte {
	file := []byte("IMD 1.18: 01/01/1990 00:00:00\r\n\x1a")
	for cylinder, track := range slices.Collect(slices.Chunk(data, 8*disk.Sector)) {
		file = append(file, 5, byte(cylinder), 0, 8, 2, 1, 2, 3, 4, 5, 6, 7, 8)
		for sector := range slices.Chunk(track, disk.Sector) {
			file = append(append(file, 1), sector...)
		}
	}
	return file
}

func unpack(file []byte) *locate.Image {
	return must(locate.Unpack(disktest.FromBytes(file), locate.UnpackOptions{}))
}

func contents(dev disk.Device) []byte {
	data := make([]byte, dev.Size())
	return must(data, disk.ReadFull(dev, data, 0))
}

func TestContainersGiveTheDisk(t *testing.T) {
	raw := volume(s5.AUX, 0, 400<<10)
	for kinds, file := range map[string][]byte{
		"[gzip]":      gzipped(gzip.NoCompression, raw),
		"[imd]":       imageDisk(raw),
		"[dc42]":      diskCopy(raw),
		"[gzip imd]":  gzipped(gzip.BestSpeed, imageDisk(raw)),
		"[gzip dc42]": gzipped(gzip.BestSpeed, diskCopy(raw)),
	} {
		image := unpack(file)
		if fmt.Sprint(image.Containers) != kinds || image.Damage != nil || image.Warnings != nil || !bytes.Equal(contents(image), raw) {
			t.Errorf("%s is read as %v, with %v and %q", kinds, image.Containers, image.Damage, image.Warnings)
		}
		if _, err := image.WriteAt([]byte{1}, 0); !errors.Is(err, disk.ErrReadOnly) {
			t.Errorf("%s: a write gives %v", kinds, err)
		}
		cut := unpack(file[:len(file)/2])
		if saved := contents(cut.Lenient); !strings.Contains(fmt.Sprint(cut.Damage), "truncated") || len(saved) < 8192 || !bytes.Equal(saved[:8192], raw[:8192]) {
			t.Errorf("half of %s gives %d bytes, and %v", kinds, len(saved), cut.Damage)
		}
	}
}

func TestRawImageIsNoContainer(t *testing.T) {
	labelled := disktest.New(400 << 10)
	put(labelled, 1, bsdLabel(span{4, 128, 400}))
	floppy := append(make([]byte, 18432), volume(s5.SVR4, 0, 382<<10)...)
	for name, raw := range map[string][]byte{"volume": volume(s5.SVR4, 0, 400<<10), "floppy": floppy, "label": labelled.Bytes()} {
		for _, boot := range [][]byte{gzipped(gzip.BestSpeed, []byte("boot")), imageDisk(raw[:4096])[:100], diskCopy(raw)[:84]} {
			blank, dev := disktest.New(400<<10), disktest.FromBytes(raw)
			put(blank, 0, boot)
			put(dev, 0, boot)
			if want, got := locate.DetectContainer(blank), locate.DetectContainer(dev); want == "" || got != "" {
				t.Errorf("%s with a boot block like %q is taken for %q", name, want, got)
			}
		}
	}
	for _, text := range []string{"\x1f\x8b\x08", "IMD is a format\n"} {
		if got := locate.DetectContainer(disktest.FromBytes(append([]byte(text), make([]byte, 4096)...))); got != "" {
			t.Errorf("%q is taken for %q", text, got)
		}
	}
}

func TestShiftedLabelDoesNotMakeAContainerRaw(t *testing.T) {
	labelled := disktest.New(400 << 10)
	put(labelled, 1, bsdLabel(span{4, 128, 400}))
	if got := locate.DetectContainer(disktest.FromBytes(diskCopy(labelled.Bytes()))); got != locate.DiskCopy {
		t.Errorf("got %q", got)
	}
}

func TestDiskCopyChecksumIsAWarning(t *testing.T) {
	file := diskCopy(junk(10, 400<<10))
	file[5000]++
	if image := unpack(file); image.Damage != nil || len(image.Warnings) != 1 {
		t.Errorf("got %v and %q", image.Damage, image.Warnings)
	}
}

func TestIdentifyLooksIntoContainers(t *testing.T) {
	for want, file := range map[string][]byte{
		"a gzip file that contains nothing: it is empty":                        gzipped(1, nil),
		"a gzip file that contains a gzip file that contains all zeros":         gzipped(1, gzipped(1, make([]byte, 512))),
		"a gzip file that contains a DiskCopy 4.2 file that contains all zeros": gzipped(1, diskCopy(make([]byte, 4096))),
	} {
		if got := locate.Identify(unpack(file)).Description; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func FuzzUnpack(f *testing.F) {
	raw := junk(11, 4096)
	for _, file := range [][]byte{gzipped(1, raw[:100]), imageDisk(raw), diskCopy(raw[:512]), []byte("IMD \x1a\x05\x00\xc0\x01\xff\x01\x00\x00\x00\x02\x06\xe5")} {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		image, err := locate.Unpack(disktest.FromBytes(file), locate.UnpackOptions{})
		if err != nil {
			return
		}
		part := make([]byte, min(image.Size(), 64<<10))
		for _, off := range []int64{0, image.Size() - int64(len(part))} {
			if err := disk.ReadFull(image.Lenient, part, off); err != nil {
				t.Error(err)
			}
		}
	})
}
