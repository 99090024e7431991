// Command disklabel reads and writes BSD disk labels.
package main

import "github.com/s5progs/s5progs/cmd/internal/disklabel"

func main() { disklabel.Tool().Main() }
