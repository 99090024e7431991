package worm_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/worm"
)

func TestSmallTransactionsAreReadManyAtATime(t *testing.T) {
	const commits = 1000
	dev, want := disktest.New(0), files{}
	v := format(t, dev, k, 10*commits)
	for i := range commits {
		want[fmt.Sprint(i)] = "text"
		write(t, v, fmt.Sprint(i), "text")
	}
	counted := &countingDevice{Device: dev}
	v = open(t, counted)
	if counted.reads > commits/20 {
		t.Errorf("opening takes %d reads", counted.reads)
	}
	if _, err := v.Entries(""); err != nil || counted.reads > commits/10 {
		t.Errorf("opening and listing take %d reads; %v", counted.reads, err)
	}
	expect(t, v, want)

	// A bad sector in one file's data is no obstacle to reading past it.
	e, err := v.Lookup("500")
	check(t, err)
	_, err = open(t, disktest.BadSectors(dev, 2*int64(e.Block))).Lookup("999")
	check(t, err)
}

func TestLargeTransactionsAreSteppedOver(t *testing.T) {
	dev := disktest.New(0)
	v := format(t, dev, k, 10000)
	for i := range 30 {
		write(t, v, fmt.Sprint(i), strings.Repeat("x", 50*k))
	}
	probed, opened := &countingDevice{Device: dev}, &countingDevice{Device: dev}
	worm.Detect(probed)
	if open(t, opened); opened.bytes-probed.bytes > 32*k {
		t.Errorf("the chain takes %d bytes", opened.bytes-probed.bytes)
	}
}

// A key on the wrong side of a separator leaves every node in order.
func TestOriginalsIndexThatHidesAFile(t *testing.T) {
	dev, want := disktest.New(0), files{}
	v := format(t, dev, k, 1000)
	var pairs []string
	for i := range 200 {
		name := fmt.Sprintf("name%03d", i)
		want[name], pairs = "", append(pairs, name, "")
	}
	write(t, v, pairs...)
	check(t, v.BuildIndex(epoch))
	image := dev.Bytes()
	clear(image[316:512]) // As the original leaves it.
	const firstKeyOfRoot = "\x09\x00name0"
	image[bytes.Index(image, []byte(firstKeyOfRoot))+len(firstKeyOfRoot)]--

	v = open(t, disktest.FromBytes(image))
	if _, err := v.Lookup("absent"); !errors.Is(err, fs.ErrNotExist) || v.Problems() != nil {
		t.Errorf("an absent name: %v, %v", err, v.Problems())
	}
	expect(t, v, want)
	if problems := v.Problems(); len(problems) != 1 || !strings.Contains(problems[0].Message, "does not lead to") {
		t.Error(problems)
	}
}
