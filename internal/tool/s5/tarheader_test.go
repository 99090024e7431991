package s5

import (
	"archive/tar"
	"bytes"
	"math"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/pkg/s5"
)

// The lengths cross the limit of a plain header, and those at which the length
// of a record gains a digit.
func TestHeadersOfEveryLengthAreReadBack(t *testing.T) {
	for length := 1; length < 1100; length++ {
		m := member{
			name: strings.Repeat("\xe9", length), link: strings.Repeat("l", 1100-length), kind: tar.TypeSymlink,
			inode: &s5.Inode{Mode: 0o7777, UID: math.MaxUint16, Mtime: math.MaxUint32, Atime: s5.Time(length), Ctime: 5},
		}
		h, err := tar.NewReader(bytes.NewReader(m.appendTo(nil))).Next()
		if err != nil || h.Name != m.name || h.Linkname != m.link || h.Mode != 0o7777 || h.Uid != math.MaxUint16 ||
			h.ModTime.Unix() != math.MaxUint32 || h.AccessTime.Unix() != int64(length) || h.ChangeTime.Unix() != 5 {
			t.Fatalf("length %d: %+v, %v", length, h, err)
		}
	}
}
