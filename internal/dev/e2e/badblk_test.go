package e2e

import "testing"

func TestBadblk(t *testing.T) { runScripts(t, "badblk", verbs{"failing": plain(3, failing)}) }
