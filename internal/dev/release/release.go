// Command release builds what is handed out: an archive for each platform,
// Debian packages and their checksums. The same source and the same version of
// Go give the same bytes.
package main

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/s5progs/s5progs/internal/cli"
)

var (
	outputFlag = cli.Flag{Name: "output", Letter: "o", Value: "DIR", Usage: "where to put the files (default dist)"}
	asFlag     = cli.Flag{Name: "as", Value: "VERSION", Usage: "the version, such as 1.2.0 or 1.2.0-rc1 (default: from git)"}
)

func main() { tool().Main() }

func tool() *cli.Tool {
	return &cli.Tool{
		Command: cli.Command{
			Name:     "release",
			Summary:  "build the archives and Debian packages of s5progs",
			Synopsis: []string{"[--as VERSION] [-o DIR] [PLATFORM...]"},
			Description: `
Run it at the top of the source. Files are dated SOURCE_DATE_EPOCH, or else as
the last commit. Without a PLATFORM it builds all of them:

  ` + strings.Join(platformNames(), "\n  "),
			Examples:    []string{"go run ./internal/dev/release", "go run ./internal/dev/release --as 1.0.0 linux/amd64"},
			Flags:       []cli.Flag{asFlag, outputFlag},
			MaxOperands: cli.Any,
			Run:         run,
		},
		UsageStatus: 2, FailureStatus: 1,
	}
}

// A release is one run of the command.
type release struct {
	version string
	date    time.Time
	output  string
	scratch string
	sums    []string // Lines for sha256sum -c.
}

func run(c *cli.Context) error {
	chosen, err := choosePlatforms(c.Operands)
	if err != nil {
		return err
	}
	if _, err := os.Stat("internal/dev/release"); err != nil {
		return cli.Usagef("run this at the top of the source: %w", err)
	}
	r := &release{output: "dist"}
	if c.IsSet(outputFlag.Name) {
		r.output = c.String(outputFlag.Name)
	}
	if r.version, r.date, err = identify(c.String(asFlag.Name)); err != nil {
		return err
	}
	if err := os.MkdirAll(r.output, 0o777); err != nil {
		return err
	}
	if r.scratch, err = os.MkdirTemp("", "s5progs-release"); err != nil {
		return err
	}
	defer os.RemoveAll(r.scratch)
	for _, p := range chosen {
		c.Warnf("building %s for %s", r.version, p)
		if err := r.build(p); err != nil {
			return fmt.Errorf("%s: %w", p, err)
		}
	}
	sums := strings.Join(r.sums, "")
	c.Printf("%s", sums)
	return os.WriteFile(filepath.Join(r.output, "SHA256SUMS"), []byte(sums), 0o666)
}

func (r *release) build(p platform) error {
	files, err := r.contents(p)
	if err != nil {
		return err
	}
	slices.SortFunc(files, func(a, b file) int { return strings.Compare(a.path, b.path) })
	top := fmt.Sprintf("s5progs-%s-%s-%s", r.version, p.os, p.arch)
	pack, suffix := packTar, ".tar.gz"
	if p.os == "windows" {
		pack, suffix = packZip, ".zip"
	}
	archive, err := pack(top, files, r.date)
	if err != nil {
		return err
	}
	if err := r.publish(top+suffix, archive); err != nil || p.debian == "" {
		return err
	}
	return r.buildDeb(p, files)
}

func (r *release) publish(name string, data []byte) error {
	r.sums = append(r.sums, fmt.Sprintf("%x  %s\n", sha256.Sum256(data), name))
	return os.WriteFile(filepath.Join(r.output, name), data, 0o666)
}

// output runs a program with some more environment, and returns what it prints.
func output(env []string, program string, args ...string) (string, error) {
	var complaints bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), &complaints
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w\n%s", program, args[0], err, bytes.TrimSpace(complaints.Bytes()))
	}
	return strings.TrimSpace(string(out)), nil
}
