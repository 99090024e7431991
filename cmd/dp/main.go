// Command dp lists, checks and edits Apple partition maps for A/UX.
package main

import "github.com/s5progs/s5progs/internal/tool/dp"

func main() { dp.Tool().Main() }
