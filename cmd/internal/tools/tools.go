// Package tools lists the project's commands, for tests and generated docs.
package tools

import (
	"github.com/s5progs/s5progs/cmd/internal/cli"
)

// All returns every tool.
func All() []*cli.Tool {
	return []*cli.Tool{}
}
