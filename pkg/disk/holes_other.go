//go:build !(linux || darwin || freebsd)

package disk

import "os"

func seekData(_ *os.File, off int64) int64 { return off }
