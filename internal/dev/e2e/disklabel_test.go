package e2e

import "testing"

func TestDisklabel(t *testing.T) { runScripts(t, "disklabel", nil) }
