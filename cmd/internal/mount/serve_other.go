//go:build !((linux && !(386 || arm || mips || mipsle)) || darwin || freebsd)

package mount

import (
	"fmt"
	"runtime"

	"github.com/s5progs/s5progs/cmd/internal/cli"
)

// Check fails: go-fuse v2.12 does not build for this system.
func Check(dir string) error {
	return fmt.Errorf("%s: mounting works on 64-bit Linux, macOS and FreeBSD, but not on %s/%s; copy the files out instead", dir, runtime.GOOS, runtime.GOARCH)
}

// Serve fails as Check does.
func Serve(_ *cli.Context, _ Tree, o Options) error { return Check(o.Dir) }
