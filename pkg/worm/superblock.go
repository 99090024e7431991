package worm

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"time"
)

// A Block is the number of a block, counted from the start of the volume.
type Block int32

const (
	superMagic = "git!"
	superSize  = 512 // One sector, so that a superblock is written whole or not at all.

	versionChain = 1 // VLINK
	versionIndex = 2 // VBTREE

	minBlockSize = 512
	maxBlockSize = math.MaxUint16 + 1 - inodeSize

	extensionAt      = 316
	extensionMark    = "s5progs+"
	extensionVersion = 1
	superSumAt       = superSize - crc32.Size
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(data []byte) uint32 { return crc32.Checksum(data, castagnoli) }

// A superblock has the fields in their order on disk.
type superblock struct {
	Magic     [4]byte
	BlockSize uint16
	Version   int16
	Blocks    int32 // nblocks
	Zero      int32
	Free      int32 // nfree
	Inodes    int32 // ninodes
	NameBytes int32 // ninochars
	InodesAt  Block // binodes
	NextData  Block // nextffree
	Next      Block // nextsb
	FD        int16
	ID        label
	Comment   label
	Padding   [2]byte
	Self      Block // myblock
	FBytes    int32
	TBytes    int32
	Time      uint32
	// Ext is zero unless it is ours and of a version that we know.
	Ext extension
}

// An extension follows the original's fields, where it always writes zeros.
type extension struct {
	Mark    [8]byte
	Version uint8
	Kind    Kind
	_       [2]byte
	// The checksums of an index's parts.
	FSum, TSum, NamesSum uint32
}

func newExtension(kind Kind) extension {
	return extension{Mark: [8]byte([]byte(extensionMark)), Version: extensionVersion, Kind: kind}
}

// A label is text that ends at its first NUL; the rest is junk. It is held as
// words because package binary decodes an array one element at a time, and
// opening a volume decodes every superblock.
type label [labelSize / 8]uint64

const labelSize = 128

func newLabel(text string) (l label) {
	var raw [labelSize]byte
	copy(raw[:labelSize-1], text)
	_, _ = binary.Decode(raw[:], binary.LittleEndian, l[:])
	return l
}

func (l *label) String() string {
	raw, _ := binary.Append(nil, binary.LittleEndian, l[:])
	text, _, _ := bytes.Cut(raw, []byte{0})
	return string(text)
}

// marked reports whether the transaction or index carries checksums.
func (s *superblock) marked() bool { return s.Ext.Version == extensionVersion }

func (s *superblock) time() time.Time { return time.Unix(int64(s.Time), 0) }

func validBlockSize(size int) bool {
	return size >= minBlockSize && size <= maxBlockSize && size%inodeSize == 0
}

// decodeSuperblock reads superSize bytes.
func decodeSuperblock(raw []byte) (s superblock, err error) {
	if !bytes.HasPrefix(raw, []byte(superMagic)) {
		return s, errors.New("has the wrong magic number")
	}
	if _, err := binary.Decode(raw, binary.LittleEndian, &s); err != nil {
		return s, err
	}
	// Summing with the true mark shows up damage to the mark itself.
	mended := [superSize]byte(raw)
	copy(mended[extensionAt:], extensionMark)
	sumMatches := checksum(mended[:superSumAt]) == binary.LittleEndian.Uint32(raw[superSumAt:])
	hasMark := string(s.Ext.Mark[:]) == extensionMark
	if hasMark != sumMatches {
		return s, errors.New("fails its checksum")
	}
	if !hasMark || !s.marked() {
		s.Ext = extension{}
	}
	if !validBlockSize(int(s.BlockSize)) {
		return s, fmt.Errorf("gives the impossible block size %d", s.BlockSize)
	}
	return s, nil
}

// encode returns a whole block.
func (s *superblock) encode() []byte {
	raw := make([]byte, s.BlockSize)
	_, _ = binary.Encode(raw, binary.LittleEndian, s) // It fits the least block.
	binary.LittleEndian.PutUint32(raw[superSumAt:], checksum(raw[:superSumAt]))
	return raw
}

func (s *superblock) geometry() geometry { return geometry(s.BlockSize) }

func (s *superblock) namesAt() int64 {
	return int64(s.InodesAt) + s.geometry().blocks(int64(s.Inodes)*inodeSize)
}

// metadataEnd returns the block after a transaction's names.
func (s *superblock) metadataEnd() int64 {
	return s.namesAt() + s.geometry().blocks(int64(s.NameBytes))
}

// freeAgrees allows for the block that the original loses when it resizes.
func (s *superblock) freeAgrees() bool {
	lost := int64(s.Blocks) - int64(s.Next) - int64(s.Free)
	return lost == 0 || lost == 1
}

// checkLink says why the chain cannot pass through s, found at a block.
func (s *superblock) checkLink(at Block, g geometry) error {
	switch {
	case s.Version != versionChain:
		return fmt.Errorf("has version %d, not %d", s.Version, versionChain)
	case s.geometry() != g:
		return fmt.Errorf("gives the block size as %d, not %d", s.BlockSize, g)
	case s.Self != at:
		return fmt.Errorf("belongs at block %d", s.Self)
	case s.Next <= at:
		return fmt.Errorf("leads back to block %d, so the chain would loop", s.Next)
	case s.Next-1 > Block(s.Blocks): // The original's btree can overrun by one.
		return fmt.Errorf("leads to block %d, out of range of the volume's %d", s.Next, s.Blocks)
	case s.NextData-1 != s.Next && !s.freeAgrees():
		return fmt.Errorf("leads to block %d, which its other counters contradict", s.Next)
	case s.Inodes != 0 && (s.Inodes < 0 || s.NameBytes < s.Inodes || s.InodesAt <= at || s.metadataEnd() > int64(s.Next)):
		return fmt.Errorf("puts %d inodes and %d bytes of names at block %d, out of range of its transaction", s.Inodes, s.NameBytes, s.InodesAt)
	}
	return nil
}

// successor returns the superblock of the next transaction, which takes that
// many blocks after its own.
func (s *superblock) successor(kind Kind, blocks int64, now time.Time) superblock {
	next := *s
	next.Self, next.Next = s.Next, s.Next+1+Block(blocks)
	next.NextData, next.Free = next.Next+1, s.Free-1-int32(blocks)
	next.Inodes, next.Time, next.Ext = 0, superTime(now), newExtension(kind)
	return next
}

// superTime is unsigned, since no volume is older than 1970, and so outlasts
// 2038.
func superTime(t time.Time) uint32 { return uint32(min(max(t.Unix(), 0), math.MaxUint32)) }

// A geometry is a block size.
type geometry int64

func (g geometry) offset(b Block) int64 { return g.bytes(int64(b)) }

func (g geometry) bytes(blocks int64) int64 { return blocks * int64(g) }

// blocks returns how many blocks hold that many bytes.
func (g geometry) blocks(bytes int64) int64 { return (bytes + int64(g) - 1) / int64(g) }

// padded returns data with zeros to the end of its last block.
func (g geometry) padded(data []byte) []byte {
	return append(data, make([]byte, g.bytes(g.blocks(int64(len(data))))-int64(len(data)))...)
}
