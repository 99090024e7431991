//go:build !(linux || darwin || freebsd)

package sweep

import "github.com/s5progs/s5progs/pkg/disk"

func isHole(disk.Device, int64, int64) bool { return false }
