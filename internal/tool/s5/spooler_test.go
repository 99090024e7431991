package s5

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
)

func TestSpoolerKeepsOrderAndBlamesTheRightFile(t *testing.T) {
	const badSector = 3000
	data, random := make([]byte, 4<<20), rand.New(rand.NewPCG(1, 1))
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	dev := disktest.BadSectors(disktest.FromBytes(data), badSector)
	clear(data[badSector*disk.Sector:][:disk.Sector])

	var got, want bytes.Buffer
	var files []*contents
	var victim *contents
	s := newSpooler(&got, dev, false, (*contents).lose)
	for block := int64(1); block < 4000; {
		blocks := 1 + random.Int64N(40)
		file, run := new(contents), disk.Extent{Offset: block << 10, Length: blocks << 10}
		if run.Offset <= badSector*disk.Sector && badSector*disk.Sector < run.End() {
			victim = file
		}
		s.addBytes([]byte("header"))
		s.addRun(file, run)
		want.WriteString("header")
		want.Write(data[run.Offset:run.End()])
		files, block = append(files, file), block+blocks+random.Int64N(2)
	}
	if err := s.close(); err != nil || !bytes.Equal(got.Bytes(), want.Bytes()) {
		t.Fatalf("the stream differs; %v", err)
	}
	for _, file := range files {
		if file != victim && file.lost != 0 || victim.lost != disk.Sector {
			t.Fatalf("%d bytes lost, and %d from the victim", file.lost, victim.lost)
		}
	}
}
