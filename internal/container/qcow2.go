package container

import (
	"cmp"
	"fmt"
	"io"
	"sync"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zstd"
	"github.com/lima-vm/go-qcow2reader/image/qcow2"
	"github.com/lima-vm/go-qcow2reader/log"
	"github.com/lima-vm/go-qcow2reader/lru"

	"github.com/s5progs/s5progs/pkg/disk"
)

// A qcow2Header is checked here because the library trusts it: it would open a
// backing file, and allocate whatever a table's length says.
type qcow2Header [104]byte

func (h *qcow2Header) version() uint32      { return be.Uint32(h[4:]) }
func (h *qcow2Header) backingOffset() int64 { return fileOffset(be.Uint64(h[8:])) }
func (h *qcow2Header) backingSize() uint32  { return be.Uint32(h[16:]) }
func (h *qcow2Header) clusterBits() uint32  { return be.Uint32(h[20:]) }
func (h *qcow2Header) size() uint64         { return be.Uint64(h[24:]) }
func (h *qcow2Header) encrypted() bool      { return be.Uint32(h[32:]) != 0 }
func (h *qcow2Header) tables() int64        { return int64(be.Uint32(h[36:])) }
func (h *qcow2Header) tablesOffset() int64  { return fileOffset(be.Uint64(h[40:])) }
func (h *qcow2Header) forgetSnapshots()     { clear(h[60:72]) }

func (h *qcow2Header) has(feature int) bool {
	return h.version() >= 3 && be.Uint64(h[72:])>>feature&1 != 0
}

const (
	qcow2LargestCluster = 2 << 20
	qcow2MostTables     = 1 << 20
	qcow2OffsetMask     = 0x00fffffffffffe00
	qcow2Compressed     = 1 << 62
	qcow2Zeros          = 1
)

func (h *qcow2Header) check(v *virtual) error {
	switch err := v.read(h[:], 0); {
	case err != nil:
		return err
	case h.version() != 2 && h.version() != 3:
		return v.unsupported(fmt.Sprintf("is of version %d", h.version()))
	case h.backingOffset() != 0:
		name := make([]byte, min(h.backingSize(), 1023))
		_ = v.read(name, h.backingOffset())
		return v.dependent(fmt.Sprintf("its backing file %q", name))
	case h.encrypted():
		return v.unsupported("is encrypted")
	case h.has(qcow2.IncompatibleFeaturesExternalDataFileBit):
		return v.unsupported("keeps its data in another file")
	case h.has(qcow2.IncompatibleFeaturesExtendedL2EntriesBit):
		return v.unsupported("has subclusters")
	}
	if err := v.setGeometry(h.size(), 1<<h.clusterBits()); err != nil {
		return err
	}
	if v.blockSize > qcow2LargestCluster || h.tables() > qcow2MostTables || h.tables()*(v.blockSize/8) < v.blocks() {
		return v.corruptf("it claims %d tables of %d bytes for a disk of %d", h.tables(), v.blockSize, v.size)
	}
	return nil
}

// survey notes where each cluster is, and reports whether any is compressed.
func (h *qcow2Header) survey(v *virtual) (compressed bool, err error) {
	entries, offsetBits := v.blockSize/8, 70-h.clusterBits()
	var tableErr error
	cluster := func(entry uint64) int64 {
		at := int64(entry & qcow2OffsetMask)
		if at%v.blockSize != 0 {
			v.damage = v.corruptf("a table leads to byte %d, where no cluster starts", at)
		}
		return at
	}
	err = v.eachEntry(h.tablesOffset(), roundUp(v.blocks(), entries)/entries, 8, func(i int64, entry []byte) {
		switch table := cluster(be.Uint64(entry)); {
		case table == 0 || tableErr != nil:
		case table+v.blockSize > v.file.Size():
			v.reach = max(v.reach, table+v.blockSize)
		default:
			tableErr = v.eachEntry(table, entries, 8, func(j int64, entry []byte) {
				if e := be.Uint64(entry); e&qcow2Compressed != 0 {
					start, moreSectors := int64(e&(1<<offsetBits-1)), int64(e&(qcow2Compressed-1)>>offsetBits)
					compressed, v.reach = true, max(v.reach, (start/disk.Sector+moreSectors)*disk.Sector+1)
				} else if e&qcow2Zeros == 0 && e&qcow2OffsetMask != 0 {
					v.note(i*entries+j, cluster(e))
				}
			})
		}
	})
	return compressed, cmp.Or(err, tableErr)
}

// A vettedQcow2 shows the library the header that was checked.
type vettedQcow2 struct {
	file   disk.Device
	header *qcow2Header
}

func (f vettedQcow2) ReadAt(p []byte, off int64) (int, error) {
	n, err := f.file.ReadAt(p, off)
	if off >= 0 && off < int64(len(f.header)) {
		copy(p[:n], f.header[off:])
	}
	return n, err
}

var prepareQcow2 = sync.OnceFunc(func() {
	log.SetWarnFunc(func(string) {})
	qcow2.SetDecompressor(qcow2.CompressionTypeZlib, func(in io.Reader) (io.ReadCloser, error) {
		return io.NopCloser(filling{flate.NewReader(in)}), nil
	})
	qcow2.SetDecompressor(qcow2.CompressionTypeZstd, func(in io.Reader) (io.ReadCloser, error) {
		d, err := zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(4*qcow2LargestCluster))
		return io.NopCloser(filling{d}), err
	})
})

// A filling reader is never short without an error, as the library assumes.
type filling struct{ io.Reader }

func (f filling) Read(p []byte) (int, error) { return io.ReadFull(f.Reader, p) }

func openQcow2(_ *Opener, file disk.Device) (Layer, error) {
	v, h := &virtual{name: "qcow2", file: file}, new(qcow2Header)
	if err := h.check(v); err != nil {
		return Layer{}, err
	}
	compressed, err := h.survey(v)
	if err != nil {
		return Layer{}, err
	}
	h.forgetSnapshots()
	prepareQcow2()
	image, err := qcow2.Open(vettedQcow2{file, h}, nil)
	if err != nil {
		return Layer{}, v.corruptf("%v", err)
	} else if err := image.Readable(); err != nil {
		return Layer{}, v.unsupported(fmt.Sprintf("has an %v", err))
	}
	read := func(part []byte, index, within int64) error {
		if n, err := image.ReadAt(part, index*v.blockSize+within); n < len(part) {
			return fmt.Errorf("the qcow2 file is truncated or corrupt in cluster %d: %v", index, err) //nolint:errorlint // Its io.EOF is not the disk's.
		}
		return nil
	}
	if compressed {
		read = cached(v, read)
	}
	if h.has(qcow2.IncompatibleFeaturesCorruptBit) {
		v.damage = v.corruptf("QEMU has marked it so, and 'qemu-img check' says more")
	}
	return v.layer(read), nil
}

// cached reads whole blocks and keeps the latest, so that a compressed one is
// not unpacked again for each of its sectors.
func cached(v *virtual, read func(part []byte, index, within int64) error) func([]byte, int64, int64) error {
	recent := lru.New[int64, []byte](int(2 * qcow2LargestCluster / v.blockSize))
	return func(part []byte, index, within int64) error {
		if int64(len(part)) == v.blockSize {
			return read(part, index, 0)
		}
		block, ok := recent.Get(index)
		if !ok {
			block = make([]byte, min(v.blockSize, v.size-index*v.blockSize))
			if err := read(block, index, 0); err != nil {
				return err
			}
			recent.Add(index, block)
		}
		copy(part, block[within:])
		return nil
	}
}
