//go:build !unix

package worm

import (
	"io"
	"io/fs"
	"os"

	"github.com/s5progs/s5progs/pkg/worm"
)

func ownerOf(fs.FileInfo) (uid, gid int64) { return 0, 0 }

func openHostFile(h *worm.Header) (io.ReadCloser, error) { return os.Open(h.Name) }
