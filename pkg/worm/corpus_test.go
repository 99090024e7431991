package worm_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/internal/dev/testenv"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/worm"
)

type countingDevice struct {
	disk.Device
	bytes, reads int
}

func (d *countingDevice) ReadAt(p []byte, off int64) (int, error) {
	d.bytes, d.reads = d.bytes+len(p), d.reads+1
	return d.Device.ReadAt(p, off)
}

func TestLookupReadsOnlyItsPath(t *testing.T) {
	dev := &countingDevice{Device: disktest.FromBytes(testenv.Corpus(t, "worm/btree-big.img.gz"))}
	for line := range strings.Lines(string(testenv.Corpus(t, "worm/btree-big.ls-b.txt.gz"))) {
		name, _, _ := strings.Cut(line, "\t")
		dev.bytes = 0
		e, err := open(t, dev).Lookup(name)
		const superblockNodesAndInode = 512 + 3*1024 + 32
		if got := fmt.Sprintf("%s\t%d\n", e.Name, e.Block); err != nil || got != line || dev.bytes > superblockNodesAndInode {
			t.Fatalf("%q, %v after reading %d bytes; want %q", got, err, dev.bytes, line)
		}
	}
}

func TestRebuiltIndexHasTheSameTree(t *testing.T) {
	tree := func(image []byte) []byte {
		long := func(at int) int { return int(binary.LittleEndian.Uint32(image[at:])) }
		return image[long(28)*k+(long(304)+k-1)/k*k:][:long(308)]
	}
	for _, name := range []string{"empty", "small", "big"} {
		image := testenv.Corpus(t, "worm/btree-"+name+".img.gz")
		dev := disktest.FromBytes(image)
		v := open(t, dev)
		check(t, v.DropIndex())
		check(t, v.BuildIndex(epoch))
		if dev.Size() == int64(len(image)) || !bytes.Equal(tree(dev.Bytes()), tree(image)) {
			t.Errorf("%s: the tree differs", name)
		}
		if codes := problemCodes(t, dev); codes != nil {
			t.Errorf("%s: %v", name, codes)
		}
	}
}

// The corpus vouches for readAsOriginal, which then judges what we append.
func TestAppendingToTheOriginalsVolumes(t *testing.T) {
	for _, name := range []string{"empty", "one", "multi", "dirs", "dirty", "btree-undone", "bs2048"} {
		dev := disktest.FromBytes(testenv.Corpus(t, "worm/"+name+".img.gz"))
		v := open(t, writeOnceImage{disktest.WriteOnce(dev)})
		want, err := readAsOriginal(dev.Bytes(), v.Info().BlockSize)
		check(t, err)
		sums := string(testenv.Corpus(t, "worm/"+name+".sha256"))
		for file, text := range want {
			sums = strings.Replace(sums, fmt.Sprintf("%x  %s\n", sha256.Sum256([]byte(text)), file), "", 1)
		}
		if sums != "" {
			t.Fatalf("%s: the referee misses %s", name, sums)
		}
		write(t, v, "added", "text")
		want["added"] = "text"
		if text, ok := want["big70000"]; ok {
			check(t, v.Rename("big70000", "big", epoch))
			want["big"] = text
			delete(want, "big70000")
		}
		check(t, v.BuildIndex(epoch))
		expect(t, open(t, dev), want)
		if got, err := readAsOriginal(dev.Bytes(), v.Info().BlockSize); err != nil || !maps.Equal(got, want) || problemCodes(t, dev) != nil {
			t.Errorf("%s: the original reads other files: %v", name, err)
		}
	}
}

func TestSalvageOfTheOriginalsVolumes(t *testing.T) {
	for _, name := range []string{"multi", "dirty", "btree-undone", "bs2048"} {
		dev := disktest.FromBytes(testenv.Corpus(t, "worm/"+name+".img.gz"))
		v := open(t, dev)
		want, err := readAll(v)
		check(t, err)
		log, err := v.Log()
		check(t, err)
		for _, transaction := range log {
			damaged := dev.Clone()
			poke32(damaged, int64(transaction.Block)*int64(v.Info().BlockSize), -1)
			expect(t, open(t, damaged, worm.Options{Salvage: true}), want)
		}
	}
}
