//go:build ignore

// Release builds the archives and Debian packages: go run cmd/release.go.
// Its build constraint keeps "go install ./cmd/..." from installing it.
package main

import "github.com/s5progs/s5progs/cmd/internal/release"

func main() { release.Tool().Main() }
