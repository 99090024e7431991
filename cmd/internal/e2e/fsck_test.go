package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/pkg/s5/fsck"
)

var fsckVerbs = verbs{"sample": plain(1, sample), "intact": plain(1, intact), "damage": plain(4, damage), "failing": plain(3, failing)}

func TestFsck(t *testing.T) { runScripts(t, "fsck.s5", fsckVerbs) }

func TestFsckProblems(t *testing.T) { runScripts(t, "fsck.s5/problems", fsckVerbs) }

func TestEveryProblemHasASession(t *testing.T) {
	for _, kind := range fsck.Kinds() {
		session, err := os.ReadFile(filepath.Join(scriptDir("fsck.s5/problems"), string(kind.Code)+".txtar"))
		if err != nil {
			t.Error(err)
			continue
		}
		script, transcript, _ := strings.Cut(string(session), "\n-- report --\n")
		if !strings.Contains(transcript, "["+string(kind.Code)+"]") || !strings.Contains(script, "cmp stdout report\n") {
			t.Errorf("the session for %s does not compare a report that shows it", kind.Code)
		}
		if _, after, _ := strings.Cut(script, "cmp stdout report\n"); kind.Repair != "" && !strings.Contains(after, "exec fsck.s5 -n") {
			t.Errorf("the session for %s has no clean second run", kind.Code)
		}
	}
}

const problemsPreamble = `# fsck.s5 problem codes

This page is generated from the table in ` + "`pkg/s5/fsck/problems.go`" + `. Codes are stable. ` + "`-p`" + ` makes only the safe repairs.
Phase 0 is the superblock.

| code | phase | meaning | repair | safe |
|---|---|---|---|---|
`

func TestProblemTableInDocsIsCurrent(t *testing.T) {
	want := problemsPreamble
	for _, k := range fsck.Kinds() {
		repair, safe := k.Repair, map[bool]string{true: "yes", false: "no"}[k.Safe]
		if repair == "" {
			repair, safe = "none", ""
		}
		want += fmt.Sprintf("| `%s` | %d | %s | %s | %s |\n", k.Code, k.Phase, k.Meaning, repair, safe)
	}
	page := filepath.Join("..", "..", "..", "docs", "fsck-problems.md")
	if os.Getenv("S5PROGS_UPDATE") != "" {
		if err := os.WriteFile(page, []byte(want), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := os.ReadFile(page); err != nil || strings.ReplaceAll(string(got), "\r\n", "\n") != want {
		t.Errorf("docs/fsck-problems.md is stale (%v); run this test with S5PROGS_UPDATE=1", err)
	}
}
