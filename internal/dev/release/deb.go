package main

import (
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// nfpm is built apart from this module, and so stays out of go.mod.
const nfpm = "github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.45.2"

const (
	maintainer  = "The s5progs authors <maintainers@s5progs.invalid>"
	description = `file system and disk tools for classic Unix
Make, check, repair and read System V, Seventh Edition, Xenix, Coherent, A/UX
and UNIX PC file systems, in image files or on devices. Also edit BSD disk
labels, Apple partition maps and A/UX bad block maps, and keep files on the
write-once volumes of Research Unix.`
)

// debConfig is nfpm's configuration. JSON serves as its YAML.
type debConfig struct {
	Name          string     `json:"name"`
	Arch          string     `json:"arch"`
	Version       string     `json:"version"`
	VersionSchema string     `json:"version_schema"`
	Section       string     `json:"section"`
	Priority      string     `json:"priority"`
	Maintainer    string     `json:"maintainer"`
	Description   string     `json:"description"`
	Homepage      string     `json:"homepage"`
	Conflicts     []string   `json:"conflicts"`
	Suggests      []string   `json:"suggests"`
	Contents      []debEntry `json:"contents"`
}

type debEntry struct {
	Source      string  `json:"src"`
	Destination string  `json:"dst"`
	Type        string  `json:"type,omitempty"`
	Info        debInfo `json:"file_info"`
}

type debInfo struct {
	Mode fs.FileMode `json:"mode"`
}

var lintianOverrides = file{path: "share/lintian/overrides/s5progs", data: []byte("s5progs: statically-linked-binary\n")}

// debVersion makes a pre-release sort before its release.
func debVersion(version string) string { return strings.ReplaceAll(version, "-", "~") }

func (r *release) buildDeb(p platform, files []file) error {
	config := debConfig{
		Name: "s5progs", Arch: p.debian, Version: debVersion(r.version), VersionSchema: "none",
		Section: "admin", Priority: "optional", Maintainer: maintainer, Description: description, Homepage: "https://" + module,
		Conflicts: []string{"s5"}, // A slide show system that also has /usr/bin/s5.
		Suggests:  []string{"fuse3"},
	}
	var err error
	if config.Contents, err = r.stage(r.debianize(files)); err != nil {
		return err
	}
	data, err := r.runNfpm(config)
	if err != nil {
		return err
	}
	return r.publish(fmt.Sprintf("s5progs_%s_%s.deb", r.version, p.debian), data)
}

// debianize moves, packs and adds to a release's files, as Debian expects.
func (r *release) debianize(files []file) (adapted []file) {
	for _, f := range append(files, r.changelog(), lintianOverrides) {
		f.path = strings.Replace(f.path, "zsh/site-functions", "zsh/vendor-completions", 1)
		if strings.HasPrefix(f.path, "share/man/") || path.Base(f.path) == "changelog" {
			f = file{path: f.path + ".gz", data: gzipped(f.data, gzip.BestCompression)}
		}
		adapted = append(adapted, f)
		// The tools need no root, so they are in bin. But fsck(8) looks only in
		// /sbin when it has no PATH, and scripts expect mkfs.s5 there too.
		if strings.HasPrefix(f.path, "bin/fsck.") || strings.HasPrefix(f.path, "bin/mkfs.") {
			adapted = append(adapted, file{path: "sbin/" + path.Base(f.path), link: "../" + f.path})
		}
	}
	return adapted
}

// stage writes files where nfpm can read them.
func (r *release) stage(files []file) (entries []debEntry, err error) {
	for i, f := range files {
		entry := debEntry{Source: f.link, Destination: "/usr/" + f.path, Type: "symlink", Info: debInfo{f.mode()}}
		if f.link == "" {
			entry.Source, entry.Type = filepath.Join(r.scratch, strconv.Itoa(i)), ""
			if err := os.WriteFile(entry.Source, f.data, 0o666); err != nil {
				return nil, err
			}
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

// changelog returns the one that Debian requires of a package.
func (r *release) changelog() file {
	const form = "s5progs (%s) unstable; urgency=medium\n\n  * The changes are in the git log of the source.\n\n -- %s  %s\n"
	return file{path: docDir + "changelog", data: fmt.Appendf(nil, form, debVersion(r.version), maintainer, r.date.Format(time.RFC1123Z))}
}

func (r *release) runNfpm(config debConfig) ([]byte, error) {
	configPath, debPath := filepath.Join(r.scratch, "nfpm.yaml"), filepath.Join(r.scratch, "package.deb")
	text, err := json.Marshal(config)
	if err != nil {
		return nil, err
	}
	if err := os.WriteFile(configPath, text, 0o666); err != nil {
		return nil, err
	}
	env := []string{"GOOS=", "GOARCH=", fmt.Sprint("SOURCE_DATE_EPOCH=", r.date.Unix())}
	if _, err := output(env, "go", "run", nfpm, "package", "--config", configPath, "--target", debPath); err != nil {
		return nil, err
	}
	return os.ReadFile(debPath)
}
