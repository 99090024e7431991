//go:build !unix

package s5

import (
	"io"
	"os"
)

// addSystemFields takes away write permission for others, which this host
// grants to all.
func (f *hostFile) addSystemFields(info os.FileInfo) { f.Mode = modeOf(info.Mode() &^ 0o022) }

func openHost(path string) (io.ReadCloser, error) { return os.Open(path) }
