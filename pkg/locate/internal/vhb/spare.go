package vhb

import (
	"errors"
	"fmt"
	"io"

	"github.com/s5progs/s5progs/pkg/disk"
)

// spared is a disk without the last sector of each track, which is kept to
// stand in for a bad one.
type spared struct {
	disk.Device
	usable int64           // Sectors in a track, besides the spare.
	moved  map[int64]int64 // From bad sectors to spares, both physical.
}

// readBadList reads the entries that follow the list's checksum. Each gives a
// cylinder, a sector in it, and the track whose spare replaces that sector.
func (s *spared) readBadList(b *block) error {
	const entrySize, longest = 8, 64 << 10
	list := make([]byte, min(b.badListSize(), longest))
	if len(list) == 0 {
		return nil
	}
	if err := disk.ReadFull(s, list, b.badListAt()); err != nil {
		return fmt.Errorf("the volume home block's list of bad sectors: %w", err)
	}
	moved, perCylinder := map[int64]int64{}, b.heads()*b.perTrack()
	for e := list[entrySize:]; len(e) > 0; e = e[entrySize:] {
		cylinder, sector, track := int64(be.Uint16(e)), int64(be.Uint16(e[2:])), int64(be.Uint16(e[4:]))
		if cylinder == 0 && sector == 0 {
			break
		}
		if cylinder >= b.cylinders() || sector >= perCylinder || track >= b.cylinders()*b.heads() {
			return errors.New("the volume home block's list of bad sectors names one that the disk lacks")
		}
		moved[cylinder*perCylinder+sector] = track*b.perTrack() + s.usable
	}
	s.moved = moved
	return nil
}

func (s *spared) Size() int64 {
	size, track := s.Device.Size(), s.usable*disk.Sector
	return size/(track+disk.Sector)*track + min(size%(track+disk.Sector), track)
}

// run returns where byte off lies on the disk, and how many follow it there.
func (s *spared) run(off int64) (at, length int64) {
	sector, within := off/disk.Sector, off%disk.Sector
	physical := sector + sector/s.usable
	if spare, ok := s.moved[physical]; ok {
		return spare*disk.Sector + within, disk.Sector - within
	}
	count := int64(1)
	for ; (sector+count)%s.usable != 0; count++ {
		if _, ok := s.moved[physical+count]; ok {
			break
		}
	}
	return physical*disk.Sector + within, count*disk.Sector - within
}

func (s *spared) transfer(p []byte, off int64, move func([]byte, int64) (int, error)) (done int, err error) {
	for done < len(p) && err == nil {
		at, length := s.run(off + int64(done))
		var n int
		n, err = move(p[done:][:min(length, int64(len(p)-done))], at)
		done += n
	}
	return done, err
}

func (s *spared) ReadAt(p []byte, off int64) (int, error) {
	n, err := s.transfer(p, off, s.Device.ReadAt)
	if errors.Is(err, io.EOF) && off+int64(n) < s.Size() {
		err = errors.New("its spare sector is past the end of the image")
	}
	return n, err
}

func (s *spared) WriteAt(p []byte, off int64) (int, error) {
	// A spare past the end of a short image must not make the file grow.
	return s.transfer(p, off, disk.Section(s.Device, 0, s.Device.Size()).WriteAt)
}
