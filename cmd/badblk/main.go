// Command badblk finds bad blocks, and remaps them as A/UX does.
package main

import "github.com/s5progs/s5progs/cmd/internal/badblk"

func main() { badblk.Tool().Main() }
