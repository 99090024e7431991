package e2e

import (
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/s5progs/s5progs/internal/dev/testenv"
)

func TestDisklabel(t *testing.T) { runScripts(t, "disklabel", verbs{"real-disk": plain(2, realDisk)}) }

// real-disk NAME FILE
func realDisk(ts *testscript.TestScript, args []string) {
	testenv.SparseDisk(test(ts), "more-label/"+args[0]+".sectors", ts.MkAbs(args[1]))
}
