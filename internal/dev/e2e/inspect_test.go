package e2e

import "testing"

func TestInspect(t *testing.T) { runScripts(t, "inspect", nil) }
