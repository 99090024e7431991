package disktab_test

import (
	"errors"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/s5progs/s5progs/internal/dev/testenv"
	"github.com/s5progs/s5progs/internal/text/disktab"
	"github.com/s5progs/s5progs/internal/text/labeltext"
	"github.com/s5progs/s5progs/pkg/label"
)

// shout changes the case of every key and type, and leaves the names.
func shout(text string) string {
	return regexp.MustCompile(`:[^\n]*`).ReplaceAllStringFunc(text, strings.ToUpper)
}

func TestRealEntries(t *testing.T) {
	files, err := os.ReadDir(testenv.CorpusPath(t, "label/disktab"))
	if err != nil {
		t.Fatal(err)
	}
	built := 0
	for _, file := range files {
		text := string(testenv.Corpus(t, "label/disktab/"+file.Name()))
		table, shouted := disktab.Read(text), disktab.Read(shout(text))
		for _, name := range table.Names() {
			result, err := table.Build(name, &label.Label{}, 16)
			if err != nil {
				t.Errorf("%s, %s: %v", file.Name(), name, err)
				continue
			}
			built++
			if other, err := shouted.Build(name, &label.Label{}, 16); err != nil || !cmp.Equal(other.Label, result.Label) {
				t.Errorf("%s, %s: in capitals it differs, or: %v", file.Name(), name, err)
			}
		}
	}
	if built != 121 {
		t.Errorf("built %d entries, want 121", built)
	}
}

func FuzzBuild(f *testing.F) {
	f.Add("a|b:ns#1:nt#0x2:nc#03:\\\n\t:pa#4:ta=swap:rm@:tc=c:\nc:pb#1:fb#512:tb#7:rm#5:")
	f.Fuzz(func(t *testing.T, text string) {
		table := disktab.Read(text)
		for _, name := range table.Names() {
			result, err := table.Build(name, &label.Label{}, 22)
			if remarks, ok := errors.AsType[labeltext.Remarks](err); err != nil && (!ok || remarks[0].Line < 1) {
				t.Fatalf("no line: %v", err)
			}
			if err != nil {
				continue
			}
			printed := disktab.Format(result.Label)
			again, err := disktab.Read(printed).Build("Automatically generated label", &label.Label{}, 22)
			if err != nil || again.Label.TotalSectors != result.Label.TotalSectors {
				t.Fatalf("%s does not read back: %v", printed, err)
			}
		}
	})
}
