package s5

// A layout gives the offset of each superblock field. Zero means no such field.
// s_isize is always first, s_inode follows ninode, the cylinder the gap, the
// pack's name the volume's, and s_type the magic number.
type layout struct {
	start, length int // Of the superblock, in the volume.
	nicfree       int // How many block numbers free holds.

	fsize, nfree, free, ninode     int
	time, gap, tfree, tinode, name int
	state, cleanByte, magic        int
}

var (
	layoutAligned4 = layout{
		start: 512, length: 512, nicfree: 50,
		fsize: 4, nfree: 8, free: 12, ninode: 212,
		time: 420, gap: 424, tfree: 432, tinode: 436, name: 438, state: 500, magic: 504,
	}
	layoutAligned2 = layout{
		start: 512, length: 512, nicfree: 50,
		fsize: 2, nfree: 6, free: 8, ninode: 208,
		time: 414, gap: 418, tfree: 426, tinode: 430, name: 432, state: 500, magic: 504,
	}
	layoutAUX = layout{
		start: 512, length: 512, nicfree: 50,
		fsize: 2, nfree: 6, free: 8, ninode: 208,
		time: 414, gap: 418, tfree: 426, tinode: 430, name: 432, state: 496, magic: 504,
	}
	layoutUnixPC = layout{
		start: 512, length: 512, nicfree: 50,
		fsize: 2, nfree: 6, free: 8, ninode: 208,
		time: 414, gap: 418, tfree: 426, tinode: 430, name: 432, magic: 496,
	}
	layoutSys3 = layout{
		start: 512, length: 512, nicfree: 50,
		fsize: 2, nfree: 6, free: 8, ninode: 208,
		time: 414, gap: 418, tfree: 426, tinode: 430, name: 432,
	}
	layoutXenix = layout{
		start: 1024, length: 1024, nicfree: 100,
		fsize: 2, nfree: 6, free: 8, ninode: 408,
		time: 614, tfree: 618, tinode: 622, gap: 624, name: 632, cleanByte: 644, magic: 1016,
	}
	layoutXenix3 = layout{
		start: 512, length: 512, nicfree: 50,
		fsize: 2, nfree: 6, free: 8, ninode: 208,
		time: 414, tfree: 418, tinode: 422, gap: 424, name: 432, cleanByte: 444, magic: 496,
	}
	layoutCoherent = layout{
		start: 512, length: 512, nicfree: 64,
		fsize: 2, nfree: 6, free: 8, ninode: 264,
		time: 470, tfree: 474, tinode: 478, gap: 480, name: 484,
	}
	layoutV7 = layout{
		start: 512, length: 512, nicfree: 50,
		fsize: 2, nfree: 6, free: 8, ninode: 208,
		time: 414, tfree: 418, tinode: 422, gap: 424, name: 428,
	}
	// The place of the two names holds the last mount point.
	layoutBSD2 = layout{
		start: 1024, length: 1024, nicfree: 50,
		fsize: 2, nfree: 6, free: 8, ninode: 208,
		time: 414, tfree: 418, tinode: 422, gap: 424, name: 428,
	}
)
