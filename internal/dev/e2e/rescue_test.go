package e2e

import "testing"

func TestRescue(t *testing.T) { runScripts(t, "rescue", fsckVerbs) }
