package e2e

import "testing"

func TestDisks(t *testing.T) { runScripts(t, "disks", nil) }
