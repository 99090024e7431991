package disk

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

// The undo file's format is described in docs/undo.md.
const (
	undoMagic      = "s5undo\r\n"
	undoVersion    = 2 // The newest that can be read.
	undoHeaderSize = 36
	recordHeadSize = 16
	checksumSize   = 4
	// maxRecordSectors bounds the memory that one record can ask for.
	maxRecordSectors = 2048
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	le         = binary.LittleEndian
)

func checksum(p []byte) uint32 { return crc32.Checksum(p, castagnoli) }

func sealed(p []byte) bool {
	body := len(p) - checksumSize
	return checksum(p[:body]) == le.Uint32(p[body:])
}

// undoHeader describes the target as it was before the first write.
type undoHeader struct {
	version  uint32
	size     int64
	guarded  int64 // Bytes from the start that guardSum covers.
	guardSum guardSum
}

func (h undoHeader) encode() []byte {
	p := le.AppendUint32([]byte(undoMagic), h.version)
	p = le.AppendUint64(p, uint64(h.size))
	p = le.AppendUint64(p, uint64(h.guarded))
	p = le.AppendUint32(p, uint32(h.guardSum))
	return le.AppendUint32(p, checksum(p))
}

func readUndoHeader(log io.ReaderAt) (undoHeader, error) {
	p := make([]byte, undoHeaderSize)
	n, err := log.ReadAt(p, 0)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return undoHeader{}, err
	case n == 0:
		return undoHeader{}, errors.New("the undo file is empty: its run wrote nothing")
	case !bytes.HasPrefix(p, []byte(undoMagic)):
		return undoHeader{}, errors.New("not an undo file")
	case le.Uint32(p[8:]) > undoVersion:
		return undoHeader{}, fmt.Errorf("the undo file has version %d; this release reads up to %d", le.Uint32(p[8:]), undoVersion)
	}
	h := undoHeader{le.Uint32(p[8:]), int64(le.Uint64(p[12:])), int64(le.Uint64(p[20:])), guardSum(le.Uint32(p[28:]))}
	if n < len(p) || !sealed(p) || h.guarded < 0 || h.guarded > h.size {
		return undoHeader{}, errors.New("the undo file's header is damaged")
	}
	return h, nil
}

type recordKind uint32

const (
	recordData       recordKind = 1 + iota // The old bytes follow.
	recordZeros                            // The old bytes were zeros, or past the end.
	recordUnreadable                       // The old bytes could not be read.
	recordGrow                             // The target grows to offset bytes.
	recordEnd                              // The run finished.
	recordShrink                           // The target is cut to offset bytes.
)

// An undoRecord announces a write to whole sectors.
type undoRecord struct {
	kind    recordKind
	offset  int64
	newSums []byte // One checksum for each sector, as it is to be written.
	old     []byte
}

func (r undoRecord) sectors() int { return len(r.newSums) / checksumSize }

func (r undoRecord) appendTo(p []byte) []byte {
	start := len(p)
	p = le.AppendUint32(p, uint32(r.kind))
	p = le.AppendUint32(p, uint32(r.sectors()))
	p = le.AppendUint64(p, uint64(r.offset))
	p = append(append(p, r.newSums...), r.old...)
	return le.AppendUint32(p, checksum(p[start:]))
}

// readRecords calls visit with each record and the position of its old bytes
// in the log; the record is valid only during the call. A torn tail is the
// mark of an interrupted run, whose last writes never began, and is skipped.
func readRecords(log io.ReaderAt, logSize int64, visit func(r undoRecord, oldAt int64)) error {
	in := bufio.NewReaderSize(io.NewSectionReader(log, undoHeaderSize, logSize-undoHeaderSize),
		recordHeadSize+maxRecordSectors*(checksumSize+Sector)+checksumSize)
	for at := int64(undoHeaderSize); ; {
		r, length, err := peekRecord(in)
		switch {
		case errors.Is(err, io.EOF) && endsComplete(log, logSize):
			return fmt.Errorf("the undo file is damaged at byte %d", at)
		case errors.Is(err, io.EOF), err == nil && r.kind == recordEnd:
			return nil
		case err != nil:
			return fmt.Errorf("reading the undo file: %w", err)
		}
		visit(r, at+recordHeadSize+int64(len(r.newSums)))
		_, _ = in.Discard(length)
		at += int64(length)
	}
}

// peekRecord returns io.EOF if no valid record comes next.
func peekRecord(in *bufio.Reader) (r undoRecord, length int, err error) {
	p, err := in.Peek(recordHeadSize)
	if err != nil {
		return r, 0, err
	}
	r.kind, r.offset = recordKind(le.Uint32(p)), int64(le.Uint64(p[8:]))
	count := le.Uint32(p[4:])
	if r.kind < recordData || r.kind > recordShrink || count > maxRecordSectors || r.offset < 0 || count > 0 && r.offset%Sector != 0 {
		return r, 0, io.EOF
	}
	sumsEnd := recordHeadSize + int(count)*checksumSize
	length = sumsEnd + checksumSize
	if r.kind == recordData {
		length += int(count) * Sector
	}
	if p, err = in.Peek(length); err != nil {
		return r, 0, err
	}
	if !sealed(p) {
		return r, 0, io.EOF
	}
	r.newSums, r.old = p[recordHeadSize:sumsEnd], p[sumsEnd:length-checksumSize]
	return r, length, nil
}

func endsComplete(log io.ReaderAt, logSize int64) bool {
	want := undoRecord{kind: recordEnd}.appendTo(nil)
	got := make([]byte, len(want))
	return ReadFull(log, got, logSize-int64(len(got))) == nil && bytes.Equal(got, want)
}
