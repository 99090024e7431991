package imd

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/s5progs/s5progs/pkg/disk"
)

const (
	signature      = "IMD "
	endOfComment   = 0x1a
	longestComment = 1 << 20
)

// firstTrack returns where the tracks start, after the comment.
func firstTrack(dev disk.Device) (int64, bool) {
	head := make([]byte, len(signature))
	if disk.ReadFull(dev, head, 0) != nil || string(head) != signature {
		return 0, false
	}
	head = make([]byte, min(dev.Size(), longestComment))
	disk.Salvage(dev, head, 0)
	end := bytes.IndexByte(head, endOfComment)
	return int64(end) + 1, end >= 0
}

type trackHeader [5]byte

func (h trackHeader) mode() byte       { return h[0] }
func (h trackHeader) cylinder() int    { return int(h[1]) }
func (h trackHeader) head() int        { return int(h[2] & 0x3f) }
func (h trackHeader) sectors() int     { return int(h[3]) }
func (h trackHeader) sizeCode() byte   { return h[4] }
func (h trackHeader) hasSizeMap() bool { return h.sizeCode() == 0xff }

// idMaps returns how many optional maps there are, of cylinders and of heads.
func (h trackHeader) idMaps() int { return int(h[2]>>7 + h[2]>>6&1) }

// valid allows modes beyond ImageDisk's 5, which others use for 1 Mbit/s.
func (h trackHeader) valid() bool {
	return h.mode() <= 9 && h.head() <= 1 && (h.sizeCode() <= 6 || h.hasSizeMap() || h.sectors() == 0)
}

// A recordType says how a sector was read and how it is stored.
type recordType byte

const (
	unavailable recordType = 0
	normal      recordType = 1
	deleted     recordType = 3
	lastType    recordType = 8
)

func (t recordType) compressed() bool { return t%2 == 0 }
func (t recordType) deleted() bool    { return t != unavailable && (t-normal)&2 != 0 }
func (t recordType) good() bool       { return t != unavailable && t <= 4 }

// A record is one sector in the file.
type record struct {
	sectorID
	kind recordType
	size int
	at   int64 // Of the data, unless it is compressed to fill.
	fill byte
}

// end returns the offset of whatever follows the record.
func (r record) end() int64 {
	switch {
	case r.kind == unavailable:
		return r.at
	case r.kind.compressed():
		return r.at + 1
	}
	return r.at + int64(r.size)
}

type position struct{ cylinder, head int }

type sectorID struct {
	position
	number byte
}

// A track holds records by sector number.
type track map[byte]record

// keep prefers the best reading of a sector that occurs twice.
func (t track) keep(r record) {
	if old, ok := t[r.number]; !ok || old.kind == unavailable || !old.kind.good() && r.kind.good() {
		t[r.number] = r
	}
}

// A parser's error is sticky, and its reads give zeros from then on.
type parser struct {
	in    *bufio.Reader
	at    int64
	err   error
	visit func(record)
}

var errMalformed = errors.New("malformed")

// parse visits the file's records, as far as the first damage.
func parse(dev disk.Device, start int64, visit func(record)) (damage error) {
	p := parser{in: bufio.NewReader(io.NewSectionReader(dev, start, dev.Size()-start)), at: start, visit: visit}
	for p.err == nil && !p.finished(dev.Size()) {
		start = p.at
		p.track()
	}
	switch {
	case errors.Is(p.err, errMalformed):
		damage = fmt.Errorf("the ImageDisk file is corrupt in the track at byte %d", start)
	case errors.Is(p.err, io.EOF) || errors.Is(p.err, io.ErrUnexpectedEOF):
		damage = fmt.Errorf("the ImageDisk file is truncated in the track at byte %d", start)
	case p.err != nil:
		damage = fmt.Errorf("the ImageDisk file cannot be read in the track at byte %d: %w", start, p.err)
	}
	return damage
}

// finished allows for the padding that XMODEM and CP/M add.
func (p *parser) finished(size int64) bool {
	const mostPadding = 1024
	if size-p.at >= mostPadding {
		return false
	}
	rest, err := p.in.Peek(int(size - p.at))
	return err == nil && len(bytes.Trim(rest, "\x00\x1a")) == 0
}

func (p *parser) take(n int) []byte {
	data := make([]byte, n)
	if p.err == nil {
		_, p.err = io.ReadFull(p.in, data)
		p.at += int64(n)
	}
	return data
}

func (p *parser) require(ok bool) {
	if p.err == nil && !ok {
		p.err = errMalformed
	}
}

func (p *parser) track() {
	h := trackHeader(p.take(len(trackHeader{})))
	p.require(h.valid())
	numbers := p.take(h.sectors())
	p.take(h.idMaps() * h.sectors())
	var sizes []byte
	if h.hasSizeMap() {
		sizes = p.take(2 * h.sectors())
	}
	where := position{h.cylinder(), h.head()}
	for i, number := range numbers {
		size := 128 << (h.sizeCode() & 7)
		if h.hasSizeMap() {
			size = int(binary.LittleEndian.Uint16(sizes[2*i:]))
		}
		r := p.record(size)
		if p.err != nil {
			return
		}
		r.sectorID = sectorID{where, number}
		p.visit(r)
	}
}

func (p *parser) record(size int) record {
	r := record{kind: recordType(p.take(1)[0]), size: size}
	r.at = p.at
	p.require(r.kind <= lastType && size > 0 && size <= 8192)
	switch {
	case p.err != nil || r.kind == unavailable:
	case r.kind.compressed():
		r.fill = p.take(1)[0]
	default:
		_, p.err = p.in.Discard(size)
		p.at += int64(size)
	}
	return r
}
