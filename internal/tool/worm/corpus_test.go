package worm

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/s5progs/s5progs/internal/dev/testenv"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/worm"
)

func TestMain(m *testing.M) {
	time.Local = time.UTC // As the corpus was listed.
	os.Exit(m.Run())
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func run(t *testing.T, stdin string, args ...string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	if status := Tool().Execute(args, strings.NewReader(stdin), &stdout, &stderr); status != 0 {
		t.Fatalf("worm %q: status %d: %s", args, status, &stderr)
	}
	return stdout.String()
}

// answer returns the original's output of one kind, if the corpus has it.
func answer(t *testing.T, image, kind string) (string, bool) {
	for _, name := range []string{"worm/" + image + kind, "worm/" + image + kind + ".gz"} {
		if _, err := os.Stat(testenv.CorpusPath(t, name)); err == nil {
			return string(testenv.Corpus(t, name)), true
		}
	}
	return "", false
}

// ownerNames are the host's, and so differ.
var ownerNames = regexp.MustCompile(`(?m)^(.{13}).{15}`)

func TestCorpusGivesItsAnswers(t *testing.T) {
	for _, row := range testenv.CorpusTable(t, "worm/INDEX.tsv") {
		image := filepath.Join(t.TempDir(), "image")
		must(t, os.WriteFile(image, testenv.Corpus(t, "worm/"+row["image"]+".img.gz"), 0o444))
		var sums strings.Builder
		for line := range strings.Lines(run(t, "", "ls", "-f", image)) {
			contents := run(t, "", "cat", "-f", image, row["vol_id"], strings.TrimSuffix(line, "\n"))
			fmt.Fprintf(&sums, "%x  %s", sha256.Sum256([]byte(contents)), line)
		}
		for kind, got := range map[string]string{
			".sha256": sums.String(), ".stat.txt": run(t, "", "stat", "-f", image), ".stat-v.txt": run(t, "", "stat", "-v", "-f", image),
			".ls-b.txt": run(t, "", "ls", "-b", "-f", image), ".ls-l.txt": run(t, "", "ls", "-l", "-f", image),
		} {
			want, ok := answer(t, row["image"], kind)
			if kind == ".ls-l.txt" {
				if !ok {
					continue
				}
				want, got = ownerNames.ReplaceAllString(want, "$1"), ownerNames.ReplaceAllString(got, "$1")
			}
			if diff := cmp.Diff(slices.Sorted(strings.Lines(want)), slices.Sorted(strings.Lines(got))); diff != "" {
				t.Errorf("%s%s (-want +got):\n%s", row["image"], kind, diff)
			}
		}
		if report := run(t, "", "fsck", "-f", image); !strings.Contains(report, " "+row["live_files"]+" files") {
			t.Errorf("%s: %s", row["image"], report)
		}
	}
}

var (
	commandLine = regexp.MustCompile(`^\[t=(\d+)\] worm (.*?)(  < \d+ names)?\n`)
	word        = regexp.MustCompile(`'[^']*'|\S+`)
)

func TestReplayGivesTheSameImage(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix modes")
	}
	for _, row := range testenv.CorpusTable(t, "worm/INDEX.tsv") {
		t.Run(row["image"], func(t *testing.T) {
			want := testenv.Corpus(t, "worm/"+row["image"]+".img.gz")
			commands, _ := answer(t, row["image"], ".cmds.txt")
			original, err := worm.Open(disktest.FromBytes(want), worm.Options{})
			must(t, err)
			t.Chdir(t.TempDir())
			replay(t, original, commands)
			got, err := os.ReadFile("image")
			must(t, err)
			if row["image"] == "padded" {
				want = want[:len(got)+len(bytes.TrimRight(want[len(got):], "\x00"))]
			}
			if len(got) != len(want) {
				t.Fatalf("%d bytes, want %d", len(got), len(want))
			}
			size := original.Info().BlockSize
			maskExpectedDifferences(got, size)
			maskExpectedDifferences(want, size)
			for at := range want {
				if uninitialised := row["image"] == "dirty" && got[at] == 0 && (want[at] == 0xfe || want[at] == 0xa5); got[at] != want[at] && !uninitialised {
					t.Fatalf("byte %d of block %d is %#x, want %#x", at%size, at/size, got[at], want[at])
				}
			}
		})
	}
}

func replay(t *testing.T, original *worm.Volume, commands string) {
	number, printed := 0, ""
	for line := range strings.Lines(commands) {
		parts := commandLine.FindStringSubmatch(line)
		switch {
		case strings.Contains(line, "zeroed"):
			run(t, "", "btree", "--drop", "--no-sync", "-f", "image", original.Info().ID)
		case parts == nil && line != printed:
			t.Errorf("printed %q, want %q", printed, line)
		case parts != nil:
			t.Setenv("SOURCE_DATE_EPOCH", parts[1])
			var args []string
			for _, w := range word.FindAllString(parts[2], -1) {
				args = append(args, strings.Trim(w, "'"))
			}
			names := ""
			if args[0] == "write" {
				names = recreateSources(t, original, number)
			}
			printed = run(t, names, append(args, "--no-sync", "-f", "image")...)
			number++
		}
	}
}

// recreateSources makes the files that a transaction stored, and lists them.
func recreateSources(t *testing.T, original *worm.Volume, number int) string {
	changes, err := original.Changes(number)
	must(t, err)
	var names strings.Builder
	for _, e := range changes {
		names.WriteString(e.Name + "\n")
		must(t, os.MkdirAll(filepath.Dir(e.Name), 0o755))
		if !e.Mode.IsDir() {
			contents, err := io.ReadAll(original.Reader(e))
			must(t, err)
			must(t, os.WriteFile(e.Name, contents, 0o600))
		}
		must(t, os.Chmod(e.Name, e.Mode))
	}
	return names.String()
}

// maskExpectedDifferences clears our additions, the fd field, and the files'
// times and owners.
func maskExpectedDifferences(image []byte, blockSize int) {
	for block := range slices.Chunk(image, blockSize) {
		switch string(block[:4]) {
		case "git!":
			clear(block[40:42])
			clear(block[316:512])
		case "git:":
			for inode := range slices.Chunk(block, 32) {
				clear(inode[12:16])
				clear(inode[20:24])
				clear(inode[26:])
			}
		}
	}
}
