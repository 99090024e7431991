package gunzip

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
)

const (
	chunkSize = 64 << 10
	// inMemory chunks hold any floppy, which then needs no scratch space.
	inMemory = 48
)

// A slot says where a chunk is kept. The complement of a byte stands for a
// chunk that holds nothing else, as the unused parts of a disk do.
type slot int32

type store struct {
	size    int64
	slots   []slot
	used    slot
	memory  [][]byte
	open    func() (disk.Device, error)
	scratch disk.Device
}

// stored returns how many bytes of scratch space are in use.
func (s *store) stored() int64 { return scratchOffset(max(s.used, inMemory)) }

func scratchOffset(at slot) int64 { return int64(at-inMemory) * chunkSize }

// add appends a chunk. Only the last may be short.
func (s *store) add(chunk []byte) error {
	if len(chunk) == 0 {
		return nil
	}
	s.size += int64(len(chunk))
	if bytes.Equal(chunk[1:], chunk[:len(chunk)-1]) {
		s.slots = append(s.slots, ^slot(chunk[0]))
		return nil
	}
	if s.used < inMemory {
		s.memory = append(s.memory, slices.Clone(chunk))
	} else if err := s.spill(chunk); err != nil {
		return fmt.Errorf("unpacking the gzip file into scratch space: %w", err)
	}
	s.slots, s.used = append(s.slots, s.used), s.used+1
	return nil
}

func (s *store) spill(chunk []byte) (err error) {
	if s.scratch == nil {
		if s.scratch, err = s.open(); err != nil {
			return err
		}
	}
	_, err = s.scratch.WriteAt(chunk, scratchOffset(s.used))
	return err
}

// ReadAt relies on its caller to stay within the size.
func (s *store) ReadAt(p []byte, off int64) (int, error) {
	for done := 0; done < len(p); {
		index, within := (off+int64(done))/chunkSize, int((off+int64(done))%chunkSize)
		part := p[done:min(len(p), done+chunkSize-within)]
		switch at := s.slots[index]; {
		case at < 0:
			part[0] = byte(^at)
			for n := 1; n < len(part); n *= 2 {
				copy(part[n:], part[:n])
			}
		case at < inMemory:
			copy(part, s.memory[at][within:])
		default:
			if err := disk.ReadFull(s.scratch, part, scratchOffset(at)+int64(within)); err != nil {
				return done, fmt.Errorf("scratch space: %w", err)
			}
		}
		done += len(part)
	}
	return len(p), nil
}
