// Worm makes, writes, reads and checks the write-once volumes of Research Unix.
package main

import "github.com/s5progs/s5progs/internal/tool/worm"

func main() { worm.Tool().Main() }
