//go:build !netbsd

package disklabel

import "github.com/s5progs/s5progs/pkg/disk"

func openKernel(*disk.File) kernel { return nil }

func devicePath(name string) string { return name }
