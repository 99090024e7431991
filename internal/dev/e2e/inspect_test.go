package e2e

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestInspect(t *testing.T) { runScripts(t, "inspect", verbs{"figure": plain(2, figure)}) }

// figure FILE NAME requires FILE to be the manual's picture NAME.
func figure(ts *testscript.TestScript, args []string) {
	path, err := filepath.Abs(filepath.Join("..", "..", "..", "docs", args[1]))
	ts.Check(err)
	if drawn := ts.ReadFile(args[0]); os.Getenv("S5PROGS_UPDATE") != "" {
		ts.Check(os.WriteFile(path, []byte(drawn), 0o644))
	} else if drawn != ts.ReadFile(path) {
		ts.Fatalf("docs/%s is out of date; S5PROGS_UPDATE=1 draws it again", args[1])
	}
}
