package badblk

import (
	"bytes"
	"context"
	"slices"

	"github.com/s5progs/s5progs/pkg/altblk"
	"github.com/s5progs/s5progs/pkg/disk"
)

// chunkSize is large enough to stream a disk, and small enough to stay in the
// processor's cache.
const chunkSize = 256 << 10

// writeSize is small enough for a write to stay in one piece on its way down.
// Linux's loop driver reports no error for one whose first piece succeeds.
const writeSize = 64 << 10

// A badSector is a sector of the disk that has failed or is said to have.
type badSector struct {
	number int64
	// data is what it held, if it failed only when written.
	data []byte
}

type scanner struct {
	dev       disk.Device
	writeTest bool
	buf, back []byte
	found     []badSector
	done      int64 // Bytes.
}

func newScanner(dev disk.Device, writeTest bool) *scanner {
	return &scanner{dev: dev, writeTest: writeTest, buf: make([]byte, chunkSize), back: make([]byte, writeSize)}
}

// scan tests an extent, but for some sectors, which are in order.
func (s *scanner) scan(ctx context.Context, whole disk.Extent, skip []int64, progress func(done, total int64)) error {
	for at := whole.Offset; at < whole.End(); {
		end := min(at-at%chunkSize+chunkSize, whole.End())
		if i, skipped := slices.BinarySearch(skip, at/disk.Sector); skipped {
			at += disk.Sector
			continue
		} else if i < len(skip) {
			end = min(end, skip[i]*disk.Sector)
		}
		if err := s.test(s.buf[:end-at], at); err != nil {
			return err
		}
		at, s.done = end, s.done+end-at
		progress(at-whole.Offset, whole.Length)
		if len(s.found) > maxBad {
			return errTooMany
		} else if ctx.Err() != nil {
			return context.Cause(ctx)
		}
	}
	return nil
}

// test reads a chunk, going sector by sector only if that fails.
func (s *scanner) test(chunk []byte, off int64) error {
	good := off
	for _, bad := range append(disk.Salvage(s.dev, chunk, off), disk.Extent{Offset: off + int64(len(chunk))}) {
		for ; s.writeTest && good < bad.Offset; good += writeSize {
			if err := s.rewrite(chunk[good-off:min(good+writeSize, bad.Offset)-off], good); err != nil {
				return err
			}
		}
		for at := bad.Offset; at < bad.End(); at += disk.Sector {
			s.found = append(s.found, badSector{number: at / disk.Sector})
		}
		good = bad.End()
	}
	return nil
}

// rewrite writes back what was read, and no pattern, so that a power cut at
// any moment loses nothing.
func (s *scanner) rewrite(data []byte, off int64) error {
	back := s.back[:len(data)]
	_, err := s.dev.WriteAt(data, off)
	if err == nil {
		err = disk.ReadFull(s.dev, back, off)
	}
	switch sector := int64(s.dev.SectorSize()); {
	case err == nil && bytes.Equal(data, back):
		return nil
	case err != nil && !altblk.IsMediumError(err):
		return err
	case off%sector+int64(len(data)) > sector:
		for len(data) > 0 {
			n := min(sector-off%sector, int64(len(data)))
			if err := s.rewrite(data[:n], off); err != nil {
				return err
			}
			data, off = data[n:], off+n
		}
		return nil
	}
	for block := range slices.Chunk(data, disk.Sector) {
		s.found = append(s.found, badSector{off / disk.Sector, slices.Clone(block)})
		off += disk.Sector
	}
	return nil
}

// scan tests the job's scope, but for sectors that are out of use already. It
// returns what it has found even with an error.
func (j *job) scan() (found []badSector, sectors int64, err error) {
	var known []int64
	for _, a := range j.areas {
		for b := range a.spareOf {
			known = append(known, a.sector(b))
		}
		for b := range a.retired {
			known = append(known, a.sector(b))
		}
	}
	slices.Sort(known)
	whole := j.scope
	if size := j.target.Device.Size(); whole.End() > size {
		j.warnf("the image is cut short, %d blocks before the partition ends", (whole.End()-size)/disk.Sector)
		whole.Length = size - whole.Offset
	}
	progress := j.StartProgress("scanning")
	defer progress.Done()
	s := newScanner(j.target.Device, j.Bool(writeTestFlag.Name))
	for _, e := range j.system.inUse(whole) {
		if err = s.scan(j.CatchInterrupt(), e, known, func(int64, int64) { progress.Set(s.done, whole.Length) }); err != nil {
			break
		}
	}
	return s.found, (s.done + disk.Sector - 1) / disk.Sector, err
}
