package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/internal/dev/testenv"
)

// TestTranscripts follows the tasks of a page that show a terminal, in an order
// in which each finds the images that it needs.
func TestTranscripts(t *testing.T) {
	const rootfs = "mkdir -p rootfs/etc && echo hello > rootfs/etc/motd"
	for _, c := range []struct {
		page, prepare string
		tasks         []string
	}{
		{"disks", rootfs, []string{"Make a disk for an emulator"}},
		{"mkfs.s5", rootfs, []string{"Make a volume from a directory", "Make an empty floppy"}},
		{"disklabel", "", []string{"Write a first label", "Print a label", "Change, check or grow a label"}},
		{"dp", "", []string{"Partition a disk for A/UX", "See what is on a disk", "Enlarge a disk and its last partition"}},
	} {
		t.Run(c.page, func(t *testing.T) {
			t.Parallel()
			testenv.Need(t, "sh")
			testenv.Need(t, "truncate")
			r := newReader(t)
			page, err := os.ReadFile(filepath.Join(sourceRoot, "docs", c.page+".md"))
			r.check(err)
			r.run(c.prepare)
			for _, task := range c.tasks {
				_, text, _ := strings.Cut(string(page), "\n### "+task+"\n")
				text, _, _ = strings.Cut(text, "\n##")
				r.replay(task, text)
			}
		})
	}
}

// exchangeForm matches an indented command, and the output under it.
var exchangeForm = regexp.MustCompile(`(?m)^    \$ (.*)\n((?:\n?    [^$].*\n)*)`)

// replay takes what cat is shown to print for the contents of that file.
func (r *reader) replay(task, text string) {
	exchanges := exchangeForm.FindAllStringSubmatch(text, -1)
	if len(exchanges) == 0 {
		r.Fatalf("%q has no commands", task)
	}
	for _, m := range exchanges {
		command, shown := m[1], strings.ReplaceAll("\n"+m[2], "\n    ", "\n")[1:]
		if name, ok := strings.CutPrefix(command, "cat "); ok {
			r.save(name, shown)
		} else if printed := r.run("set +x; " + command + " 2>&1"); !outputForm(shown).MatchString(printed) {
			r.Errorf("for %s, the page shows\n%s\nbut it prints\n%s", command, shown, printed)
		}
	}
}
