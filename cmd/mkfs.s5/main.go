// Command mkfs.s5 makes an s5 file system.
package main

import "github.com/s5progs/s5progs/internal/tool/mkfs"

func main() { mkfs.Tool().Main() }
