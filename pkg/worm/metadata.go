package worm

import (
	"encoding/binary"
	"hash/crc32"
	"iter"
	"strings"

	"github.com/s5progs/s5progs/pkg/disk"
)

// A table is a run of inodes and their string table, as a transaction and an
// index both have.
type table struct {
	inodes, names disk.Extent
	marked        bool
}

func (s *superblock) table() table {
	g := s.geometry()
	return table{
		inodes: disk.Extent{Offset: g.offset(s.InodesAt), Length: int64(s.Inodes) * inodeSize},
		names:  disk.Extent{Offset: g.bytes(s.namesAt()), Length: int64(s.NameBytes)},
		marked: s.marked(),
	}
}

// A transaction's checksum is known only after its superblock is written, so
// it is spread over the check bytes of the first four inode slots. Slots past
// the last inode are slack, which every block size has room for.
const sumSlots = crc32.Size

func nameBytes(records []record) (total int64) {
	for i := range records {
		total += int64(len(records[i].name)) + 1
	}
	return total
}

func (g geometry) metadataBlocks(records []record) int64 {
	return g.blocks(int64(len(records))*inodeSize) + g.blocks(nameBytes(records))
}

// encodeMetadata returns a transaction's inode blocks and name blocks.
func (g geometry) encodeMetadata(records []record) []byte {
	raw := make([]byte, g.bytes(g.metadataBlocks(records)))
	names := raw[g.bytes(g.blocks(int64(len(records))*inodeSize)):]
	used := 0
	for i := range records {
		records[i].encode(raw[i*inodeSize:], used)
		used += copy(names[used:], records[i].name) + 1
	}
	sum := crc32.Update(checksum(raw[:len(records)*inodeSize]), castagnoli, names[:used])
	for slot := range sumSlots {
		raw[slot*inodeSize+inodeCheckAt] = byte(sum >> (8 * slot))
	}
	return raw
}

const chunkSize = 256 << 10

// chunks yields the contents of an extent in pieces that share one buffer.
// What cannot be read comes as zeros, and clears *whole. It stops at the end of
// dev.
func chunks(dev disk.Device, e disk.Extent, size int64, whole *bool) iter.Seq2[int64, []byte] {
	return func(yield func(int64, []byte) bool) {
		buf := make([]byte, max(0, min(e.Length, size)))
		for at := e.Offset; at < min(e.End(), dev.Size()); at += size {
			piece := buf[:min(size, e.End()-at)]
			if len(disk.Salvage(dev, piece, at)) > 0 {
				*whole = false
			}
			if !yield(at, piece) {
				return
			}
		}
	}
}

// within cuts an extent at the end of dev, so that a wild length costs nothing.
func within(dev disk.Device, e disk.Extent) disk.Extent {
	e.Length = max(0, min(e.Length, dev.Size()-e.Offset))
	return e
}

// A tableReader decodes a table, and notes what is wrong with it.
type tableReader struct {
	table
	dev  disk.Device
	text string
	// whole is false if a part was unreadable or missing.
	whole     bool
	malformed int
	namesSum  uint32
}

func newTableReader(dev disk.Device, t table) *tableReader {
	r := &tableReader{table: t, dev: dev, whole: t.inodes.End() <= dev.Size() && t.names.End() <= dev.Size()}
	var text strings.Builder
	for _, piece := range chunks(dev, within(dev, t.names), chunkSize, &r.whole) {
		text.Write(piece)
		r.namesSum = crc32.Update(r.namesSum, castagnoli, piece)
		if len(piece) == chunkSize && disk.IsZero(piece) {
			break // No names, but perhaps a vast hole.
		}
	}
	r.text = text.String()
	return r
}

// rawInodes yields each inode's index and bytes.
func (r *tableReader) rawInodes() iter.Seq2[int64, []byte] {
	return func(yield func(int64, []byte) bool) {
		for at, piece := range chunks(r.dev, within(r.dev, r.inodes), chunkSize, &r.whole) {
			for index := (at - r.inodes.Offset) / inodeSize; len(piece) >= inodeSize; index, piece = index+1, piece[inodeSize:] {
				if !yield(index, piece[:inodeSize]) {
					return
				}
			}
		}
	}
}

// appendRecords adds the inodes that make sense to list, after showing each
// one's bytes to see.
func (r *tableReader) appendRecords(list []record, see func(index int64, raw []byte)) []record {
	// Names share no bytes, which also keeps the work linear.
	unclaimed := len(r.text)
	for index, raw := range r.rawInodes() {
		see(index, raw)
		offset := nameOffset(raw)
		if !hasInodeMagic(raw) || offset >= int64(len(r.text)) || unclaimed <= 0 || offset > 0 && r.text[offset-1] != 0 {
			r.malformed++
			continue
		}
		rec, ended := decodeInode(raw, r.marked), false
		rec.name, _, ended = strings.Cut(r.text[offset:], "\x00")
		unclaimed -= len(rec.name) + 1
		if !ended || rec.name == "" && rec.block >= 0 || rec.block >= 0 && rec.size < 0 {
			r.malformed++
			continue
		}
		list = append(list, rec)
	}
	return list
}

// fault says what is wrong with the table, if anything.
func (r *tableReader) fault(sumMatches bool) string {
	switch {
	case !r.whole:
		return "cannot all be read"
	case r.marked && !sumMatches:
		return "fail their checksum"
	case r.malformed > 0:
		return "are malformed"
	}
	return ""
}

// appendMetadata adds a transaction's inodes to list. If there is a problem,
// it adds those that still make sense.
func appendMetadata(list []record, dev disk.Device, s *superblock) ([]record, *Problem) {
	if s.Inodes == 0 {
		return list, nil
	}
	r := newTableReader(dev, s.table())
	var sum uint32
	list = r.appendRecords(list, func(index int64, raw []byte) {
		if index < sumSlots {
			raw[inodeCheckAt] = 0
		}
		sum = crc32.Update(sum, castagnoli, raw)
	})
	if fault := r.fault(r.marked && updateString(sum, r.text) == storedSum(dev, r.inodes.Offset)); fault != "" {
		return list, problemf(CodeMetadata, s.InodesAt, "the inodes and names of the transaction at block %d %s", s.Self, fault)
	}
	return list, nil
}

func storedSum(dev disk.Device, inodesAt int64) uint32 {
	var slots [sumSlots * inodeSize]byte
	disk.Salvage(dev, slots[:], inodesAt)
	var sum [sumSlots]byte
	for slot := range sum {
		sum[slot] = slots[slot*inodeSize+inodeCheckAt]
	}
	return binary.LittleEndian.Uint32(sum[:])
}

// updateString is crc32.Update without a copy of all of text.
func updateString(sum uint32, text string) uint32 {
	buf := make([]byte, min(len(text), 32<<10))
	for text != "" {
		n := copy(buf, text)
		sum, text = crc32.Update(sum, castagnoli, buf[:n]), text[n:]
	}
	return sum
}
