package worm

import (
	"os"

	"golang.org/x/sys/unix"

	"github.com/s5progs/s5progs/internal/cli"
)

// hostRoom returns how much an image file can grow, if that can be told.
func hostRoom(t *cli.Target) (bytes int64, known bool) {
	var host unix.Statfs_t
	if t.File.IsRaw() || unix.Statfs(t.Path, &host) != nil || host.Blocks == 0 {
		return 0, false
	}
	free := host.Bavail
	if os.Geteuid() == 0 {
		free = host.Bfree
	}
	return int64(free) * int64(host.Frsize), true //nolint:unconvert // Frsize has 32 bits on some machines.
}
