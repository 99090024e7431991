// Command fsck.s5 checks and repairs System V file systems.
package main

import "github.com/s5progs/s5progs/internal/tool/fsck"

func main() { fsck.Tool().Main() }
