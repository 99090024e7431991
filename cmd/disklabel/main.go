// Command disklabel reads and writes BSD disk labels.
package main

import "github.com/s5progs/s5progs/internal/tool/disklabel"

func main() { disklabel.Tool().Main() }
