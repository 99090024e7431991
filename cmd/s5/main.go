// Command s5 finds s5 volumes in disk images, and gets files in and out.
package main

import "github.com/s5progs/s5progs/internal/tool/s5"

func main() { s5.Tool().Main() }
