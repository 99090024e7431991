package s5

// Truncated reports whether the device has lost the end of the volume. A volume
// that is longer than its device by just the dialect's Overhang is whole: its
// last blocks never existed.
func (v *Volume) Truncated() bool {
	excess := v.Size() - v.dev.Size()
	return excess > 0 && excess != v.format.Offset(v.format.row.Overhang)
}
