// Package tarfile holds what the commands that read tar archives share.
package tarfile

import (
	"archive/tar"
	"strings"
)

// IsSparse reports whether a member is stored without its holes, so that its
// contents cannot be read in place.
func IsSparse(h *tar.Header) bool {
	for key := range h.PAXRecords {
		if strings.HasPrefix(key, "GNU.sparse.") {
			return true
		}
	}
	return h.Typeflag == tar.TypeGNUSparse
}
