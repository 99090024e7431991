package worm

import (
	"io/fs"
	"math"
	"time"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/worm"
)

// A fitter makes headers, bending the owners and times that an inode cannot
// hold.
type fitter struct {
	owners, times int64 // How many were bent.
}

const (
	nobody    = 65534
	keptModes = fs.ModeDir | fs.ModePerm | fs.ModeSetuid | fs.ModeSetgid | fs.ModeSticky
)

func (f *fitter) header(name string, size int64, mode s5.Mode, uid, gid, modified int64) worm.Header {
	h := worm.Header{Name: name, Size: size, Mode: mode.FileMode() & keptModes, UID: uint16(uid), GID: uint16(gid)}
	if int64(h.UID) != uid || int64(h.GID) != gid {
		f.owners++
	}
	if int64(h.UID) != uid {
		h.UID, h.Mode = nobody, h.Mode&^fs.ModeSetuid
	}
	if int64(h.GID) != gid {
		h.GID, h.Mode = nobody, h.Mode&^fs.ModeSetgid
	}
	if h.ModTime = time.Unix(min(max(modified, math.MinInt32), math.MaxInt32), 0); h.ModTime.Unix() != modified {
		f.times++
	}
	return h
}

func (f *fitter) warn(c *cli.Context) {
	if n := f.owners; n > 0 {
		c.Warnf("warning: an owner or group above 65535 is stored as %d (%s)", nobody, count(n, "file"))
	}
	if n := f.times; n > 0 {
		c.Warnf("warning: a time outside 1901 to 2038 is stored as the nearest within (%s)", count(n, "file"))
	}
}
