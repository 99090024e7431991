// Command badblk finds bad blocks, and remaps them as A/UX does.
package main

import "github.com/s5progs/s5progs/internal/tool/badblk"

func main() { badblk.Tool().Main() }
