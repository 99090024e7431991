package main

import (
	"slices"
	"strings"

	"github.com/s5progs/s5progs/internal/cli"
)

type platform struct {
	os, arch string
	debian   string // The architecture of its Debian package, if it has one.
}

var platforms = []platform{
	{"linux", "amd64", "amd64"},
	{"linux", "arm64", "arm64"},
	{"linux", "arm", "armhf"},
	{"darwin", "amd64", ""},
	{"darwin", "arm64", ""},
	{"freebsd", "amd64", ""},
	{"netbsd", "amd64", ""},
	{"openbsd", "amd64", ""},
	{"windows", "amd64", ""},
}

func (p platform) String() string { return p.os + "/" + p.arch }

// env overrides the builder's own settings, so that they do not reach the
// binaries. ARMv6 takes in every Raspberry Pi.
func (p platform) env() []string {
	return []string{
		"GOOS=" + p.os, "GOARCH=" + p.arch, "GOAMD64=v1", "GOARM64=v8.0", "GOARM=6",
		"CGO_ENABLED=0", "GOWORK=off", "GOFLAGS=" + buildFlags,
	}
}

// buildFlags leave out the builder's paths, and what the binaries never use.
// .ci/run has the same, so that it compiles each package once.
const buildFlags = "-trimpath -buildvcs=false -gcflags=all=-dwarf=false -tags=urfave_cli_no_docs"

func platformNames() (names []string) {
	for _, p := range platforms {
		names = append(names, p.String())
	}
	return names
}

// choosePlatforms returns those named, or all if none is.
func choosePlatforms(names []string) ([]platform, error) {
	for _, name := range names {
		if !slices.Contains(platformNames(), name) {
			return nil, cli.Usagef("unknown platform %q; choose from %s", name, strings.Join(platformNames(), ", "))
		}
	}
	unwanted := func(p platform) bool { return len(names) > 0 && !slices.Contains(names, p.String()) }
	return slices.DeleteFunc(slices.Clone(platforms), unwanted), nil
}
