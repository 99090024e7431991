package s5

import "github.com/s5progs/s5progs/internal/hostfile"

var modeOf = hostfile.ModeOf
