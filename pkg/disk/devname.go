package disk

import "strings"

// covers reports whether the BSD or macOS device named device includes the
// one named mounted: it is the same, its raw twin, or the disk that holds it.
// A partition letter in rawPartitions stands for the whole disk.
func covers(device, mounted, rawPartitions string) bool {
	for _, name := range []string{device, strings.TrimPrefix(device, "r")} {
		if n := len(name); n > 1 && isDigit(name[n-2]) && strings.Contains(rawPartitions, name[n-1:]) {
			name = name[:n-1]
		}
		if rest, ok := strings.CutPrefix(mounted, name); ok && (rest == "" || !isDigit(rest[0])) {
			return true
		}
	}
	return false
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
