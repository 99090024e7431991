//go:build !(linux || darwin || freebsd)

package hostfile

import "os"

func hasHoles(*os.File, int64) bool { return true }

func nextData(_ *os.File, off, _ int64) int64 { return off }
