//go:build !linux

package cli

// ExpectLargeHeap does nothing, as only Linux takes advice about huge pages.
func ExpectLargeHeap() {}
