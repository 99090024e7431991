package e2e

import "testing"

func TestWorm(t *testing.T) { runScripts(t, "worm", nil) }
