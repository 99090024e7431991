//go:build !linux

package worm

import "github.com/s5progs/s5progs/internal/cli"

func hostRoom(*cli.Target) (bytes int64, known bool) { return 0, false }
