// Package tools lists the project's commands, for tests and generated docs.
package tools

import (
	"github.com/s5progs/s5progs/cmd/internal/badblk"
	"github.com/s5progs/s5progs/cmd/internal/cli"
	"github.com/s5progs/s5progs/cmd/internal/disklabel"
	"github.com/s5progs/s5progs/cmd/internal/dp"
	"github.com/s5progs/s5progs/cmd/internal/fsck"
	"github.com/s5progs/s5progs/cmd/internal/mkfs"
	"github.com/s5progs/s5progs/cmd/internal/s5"
	"github.com/s5progs/s5progs/cmd/internal/worm"
)

// All returns every tool.
func All() []*cli.Tool {
	return []*cli.Tool{
		badblk.Tool(),
		disklabel.Tool(),
		dp.Tool(),
		fsck.Tool(),
		mkfs.Tool(),
		s5.Tool(),
		worm.Tool(),
	}
}
