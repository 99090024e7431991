//go:build !linux

package e2e

import (
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/s5progs/s5progs/internal/dev/testenv"
)

func failing(ts *testscript.TestScript, _ []string) { testenv.Need(test(ts), "fuse", "loop") }
