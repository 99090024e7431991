package worm_test

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/worm"
)

var epoch = time.Unix(600000000, 0)

// A tester is a testing.T or a rapid.T.
type tester interface {
	Helper()
	Fatalf(format string, args ...any)
}

func check(t tester, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// files are contents by name.
type files = map[string]string

// batch takes names and contents in turn.
func batch(pairs ...string) worm.Batch {
	b := worm.Batch{Time: epoch, Open: func(i int) (io.ReadCloser, error) {
		return io.NopCloser(strings.NewReader(pairs[2*i+1])), nil
	}}
	for i := 0; i < len(pairs); i += 2 {
		b.Files = append(b.Files, worm.Header{Name: pairs[i], Size: int64(len(pairs[i+1])), Mode: 0o644, ModTime: epoch})
	}
	return b
}

func write(t tester, v *worm.Volume, pairs ...string) {
	t.Helper()
	if failures, err := v.Write(context.Background(), batch(pairs...)); err != nil || len(failures) > 0 {
		t.Fatalf("Write: %v, %v", failures, err)
	}
}

func open(t tester, dev disk.Device, opts ...worm.Options) *worm.Volume {
	t.Helper()
	v, err := worm.Open(dev, append(opts, worm.Options{})[0])
	check(t, err)
	return v
}

func format(t tester, dev disk.Device, blockSize int, blocks int64) *worm.Volume {
	t.Helper()
	_, err := worm.Format(dev, worm.FormatOptions{Label: worm.Label{ID: "testa", Blocks: blocks}, BlockSize: blockSize, Time: epoch})
	check(t, err)
	return open(t, dev)
}

// readAll reads every file through a lookup, and so through any index.
func readAll(v *worm.Volume) (files, error) {
	entries, err := v.Entries("")
	if err != nil {
		return nil, err
	}
	all := files{}
	for listed := range entries {
		e, err := v.Lookup(listed.Name)
		if err != nil {
			return nil, err
		}
		data, err := io.ReadAll(v.Reader(e))
		if err != nil {
			return nil, err
		}
		all[e.Name] = string(data)
	}
	return all, nil
}

func expect(t tester, v *worm.Volume, want files) {
	t.Helper()
	got, err := readAll(v)
	check(t, err)
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("files (-want +got):\n%s", diff)
	}
}

func problemCodes(t tester, dev disk.Device) (codes []worm.Code) {
	t.Helper()
	report, err := worm.Check(context.Background(), dev, nil)
	check(t, err)
	for _, p := range report.Problems {
		codes = append(codes, p.Code)
	}
	return codes
}

// writeOnceImage is an image file that refuses to write a sector twice.
type writeOnceImage struct{ disk.Device }

func (writeOnceImage) Truncate(int64) error { return disktest.ErrRewrite }

func poke32(m *disktest.Memory, offset int64, value int32) {
	_, _ = m.WriteAt(binary.LittleEndian.AppendUint32(nil, uint32(value)), offset)
}

// readAsOriginal reads a chain as the 1995 tools do, sharing no code with the
// package: it knows no checksum, and takes only the end of the image for
// unwritten. It also holds each superblock to their arithmetic.
func readAsOriginal(image []byte, blockSize int) (files, error) {
	long := func(at int) int { return int(int32(binary.LittleEndian.Uint32(image[at:]))) }
	blocks := func(bytes int) int { return (bytes + blockSize - 1) / blockSize }
	inodes := map[string]int{}
	for at := blockSize; at < len(image); at = long(at+36) * blockSize {
		if string(image[at:at+4]) != "git!" {
			return nil, fmt.Errorf("bad superblock at byte %d", at)
		}
		count, first, next := long(at+20), long(at+28)*blockSize, long(at+36)
		names := first + blocks(32*count)*blockSize
		end := names + blocks(long(at+24))*blockSize
		if long(at+300)*blockSize != at || long(at+32) != next+1 || long(at+16) != long(at+8)-next || count > 0 && end != next*blockSize {
			return nil, fmt.Errorf("bad counters at byte %d", at)
		}
		for i := 0; i < count && end <= len(image); i++ {
			name, _, _ := strings.Cut(string(image[names+long(first+32*i+16):end]), "\x00")
			if inodes[name] = first + 32*i; long(first+32*i+4) < 0 {
				delete(inodes, name)
			}
		}
	}
	all := files{}
	for name, at := range inodes {
		all[name] = string(image[long(at+4)*blockSize:][:long(at+8)])
	}
	return all, nil
}
