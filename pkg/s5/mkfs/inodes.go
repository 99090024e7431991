package mkfs

import (
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
)

func (p *Plan) writeInodes(dev disk.Device) error {
	const batchSize = 4096
	format, now := p.Format(), s5.TimeOf(p.opts.Time)
	raw := make([]byte, min(len(p.files), batchSize)*s5.InodeSize)
	format.EncodeInode(raw, &s5.Inode{Mode: s5.TypeRegular, Atime: now, Mtime: now, Ctime: now})
	if _, err := dev.WriteAt(raw[:s5.InodeSize], format.InodeOffset(s5.BadBlockIno)); err != nil {
		return err
	}
	for batch := range slices.Chunk(p.files, batchSize) {
		for i, f := range batch {
			n := p.inodeOf(f, now)
			format.EncodeInode(raw[i*s5.InodeSize:], &n)
		}
		if _, err := dev.WriteAt(raw[:len(batch)*s5.InodeSize], format.InodeOffset(batch[0].ino)); err != nil {
			return err
		}
	}
	return nil
}

func (p *Plan) inodeOf(f *placed, now s5.Time) s5.Inode {
	format, owner := p.Format(), p.ownerOf(f.node)
	n := s5.Inode{Mode: f.mode, Links: uint16(f.links), UID: uint16(owner.UID), GID: uint16(owner.GID), Size: uint32(f.size)}
	n.Mtime = f.mtime.or(now)
	n.Atime, n.Ctime = f.atime.or(n.Mtime), f.ctime.or(n.Mtime)
	if f.hasNumbers() {
		_ = format.SetDevice(&n, f.major, f.minor) // The plan has checked them.
		return n
	}
	var end int64
	for slot := range format.Addresses(&n) {
		level := max(0, slot-format.DirectAddrs()+1)
		end += format.Span(level)
		n.Addr[slot] = p.address(f, end, level)
	}
	return n
}

func (p *Plan) ownerOf(n *node) Owner {
	if p.opts.Owner != nil {
		return *p.opts.Owner
	}
	return n.owner
}

func (t seconds) or(fallback s5.Time) s5.Time {
	if t == noTime {
		return fallback
	}
	return s5.Time(t)
}
