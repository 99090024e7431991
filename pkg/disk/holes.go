package disk

// NextData returns the first offset from off on at which dev may hold anything
// but zeros, or its size. It reads nothing, and knows only of the holes in an
// image file, so for most devices it returns off.
func NextData(dev Device, off int64) int64 {
	switch d := dev.(type) {
	case *File:
		if !d.raw && off < d.Size() {
			return min(seekData(d.file, off), d.Size())
		}
	case *section:
		if 0 <= off && off < d.size {
			return min(NextData(d.dev, d.off+off)-d.off, d.size)
		}
	}
	return off
}
