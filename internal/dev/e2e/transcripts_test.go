package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/internal/dev/testenv"
)

// runTranscripts types each command of a page in one folder, which a script has
// prepared. Standard output and standard error together must be what the page shows.
func runTranscripts(t *testing.T, page, prepare string, needs ...string) {
	r, text := openPage(t, page, prepare, needs)
	r.replay(page, text)
}

// runTasks is runTranscripts for some sections, in an order in which each finds
// the images that it needs.
func runTasks(t *testing.T, page, prepare string, tasks ...string) {
	r, whole := openPage(t, page, prepare, []string{"truncate"})
	for _, task := range tasks {
		_, text, _ := strings.Cut(whole, "\n### "+task+"\n")
		text, _, _ = strings.Cut(text, "\n##")
		r.replay(task, text)
	}
}

func openPage(t *testing.T, page, prepare string, needs []string) (*reader, string) {
	t.Parallel()
	testenv.Need(t, append(needs, "sh")...)
	r := newReader(t)
	text, err := os.ReadFile(filepath.Join(sourceRoot, page))
	r.check(err)
	r.run("umask 022\n" + prepare)
	return r, string(text)
}

// exchangeForm matches an indented command, and the output under it.
var exchangeForm = regexp.MustCompile(`(?m)^    \$ (.*)\n((?:\n?    [^$].*\n)*)`)

// replay takes what cat is shown to print for the contents of a file, unless
// that is in a folder, where a command must have put it.
func (r *reader) replay(title, text string) {
	exchanges := exchangeForm.FindAllStringSubmatch(text, -1)
	if len(exchanges) == 0 {
		r.Fatalf("%q has no commands", title)
	}
	for _, m := range exchanges {
		command, shown := m[1], strings.ReplaceAll("\n"+m[2], "\n    ", "\n")[1:]
		if name, ok := strings.CutPrefix(command, "cat "); ok && !strings.Contains(name, "/") {
			r.save(name, shown)
		} else if printed := r.run("set +xe; exec 2>&1\n" + command + "\nexit 0"); !outputForm(shown).MatchString(printed) {
			r.Errorf("for %s, the page shows\n%s\nbut it prints\n%s", command, shown, printed)
		}
	}
}
