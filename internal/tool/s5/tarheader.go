package s5

import (
	"archive/tar"
	"fmt"
	"path"
	"strconv"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
)

// A member is a header in a pax archive. The writer in archive/tar is not used:
// it cannot write a sparse file, it takes as long as reading the files does, and
// it moves a name that is not ASCII to where readers expect UTF-8.
type member struct {
	name, link   string
	kind         byte
	inode        *s5.Inode
	size         int64
	major, minor uint32

	// A sparse member has another name and size than its file, and its
	// contents begin with a map.
	realName  string
	realSize  int64
	sparseMap []byte
}

const (
	tarBlock     = 512
	maxTarName   = 100
	maxTarDevice = 0o7777777
)

var tarZeros [2 * tarBlock]byte

func tarPadding(size int64) []byte { return tarZeros[:-size&(tarBlock-1)] }

// makeSparse leaves out a file's holes, in GNU's format 1.0.
func (m *member) makeSparse(runs []disk.Extent) {
	var pieces []disk.Extent // Of the file.
	var off, stored int64
	for _, run := range runs {
		if last := len(pieces) - 1; !isHole(run) && last >= 0 && pieces[last].End() == off {
			pieces[last].Length += run.Length
		} else if !isHole(run) {
			pieces = append(pieces, disk.Extent{Offset: off, Length: run.Length})
		}
		off += run.Length
	}
	if isHole(runs[len(runs)-1]) {
		pieces = append(pieces, disk.Extent{Offset: off})
	}
	text := fmt.Appendln(nil, len(pieces))
	for _, piece := range pieces {
		text, stored = fmt.Appendf(text, "%d\n%d\n", piece.Offset, piece.Length), stored+piece.Length
	}
	m.realName, m.realSize, m.sparseMap = m.name, m.size, append(text, tarPadding(int64(len(text)))...)
	m.name, m.size = "GNUSparseFile.0/"+path.Base(m.name), int64(len(m.sparseMap))+stored
}

// appendTo appends the header, after an extended one if it needs that.
func (m *member) appendTo(p []byte) []byte {
	start, n := len(p), m.inode
	p = append(p, tarZeros[:tarBlock]...)
	if m.sparseMap != nil {
		p = appendRecord(appendRecord(p, "GNU.sparse.major", "1"), "GNU.sparse.minor", "0")
		p = appendRecord(p, "GNU.sparse.name", m.realName)
		p = appendRecord(p, "GNU.sparse.realsize", strconv.FormatInt(m.realSize, 10))
	} else if len(m.name) > maxTarName {
		p = appendRecord(p, "path", m.name)
	}
	if len(m.link) > maxTarName {
		p = appendRecord(p, "linkpath", m.link)
	}
	// A reader takes a missing time to be that of the last modification.
	if n.Atime != n.Mtime || n.Ctime != n.Mtime {
		p = appendRecord(p, "atime", strconv.FormatInt(int64(n.Atime), 10))
		p = appendRecord(p, "ctime", strconv.FormatInt(int64(n.Ctime), 10))
	}
	if size := int64(len(p) - start - tarBlock); size > 0 {
		extended := member{name: "PaxHeader", kind: tar.TypeXHeader, inode: &s5.Inode{Mode: 0o644, Mtime: n.Mtime}, size: size}
		extended.encode(p[start:])
		p = append(p, tarPadding(size)...)
		start, p = len(p), append(p, tarZeros[:tarBlock]...)
	}
	m.encode(p[start:])
	return append(p, m.sparseMap...)
}

// appendRecord appends "LENGTH key=value\n", where LENGTH counts its own digits.
func appendRecord(p []byte, key, value string) []byte {
	length := len(key) + len(value) + len("0 =\n")
	for limit := 10; length >= limit; limit *= 10 {
		length++
	}
	p = append(strconv.AppendInt(p, int64(length), 10), ' ')
	p = append(append(p, key...), '=')
	return append(append(p, value...), '\n')
}

// encode fills a block of zeros with a ustar header.
func (m *member) encode(block []byte) {
	copy(block[:100], m.name)
	putOctal(block[100:108], int64(m.inode.Mode.Perm()))
	putOctal(block[108:116], int64(m.inode.UID))
	putOctal(block[116:124], int64(m.inode.GID))
	putOctal(block[124:136], m.size)
	putOctal(block[136:148], int64(m.inode.Mtime))
	copy(block[148:156], "        ") // The checksum, as it is counted.
	block[156] = m.kind
	copy(block[157:257], m.link)
	copy(block[257:265], "ustar\x0000")
	putOctal(block[329:337], int64(m.major))
	putOctal(block[337:345], int64(m.minor))
	var sum int64
	for _, c := range block[:345] {
		sum += int64(c)
	}
	putOctal(block[148:155], sum)
}

func putOctal(field []byte, n int64) {
	field[len(field)-1] = 0
	for i := len(field) - 2; i >= 0; i, n = i-1, n>>3 {
		field[i] = '0' + byte(n&7)
	}
}
