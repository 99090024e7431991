package e2e

import "testing"

func TestDp(t *testing.T) { runScripts(t, "dp", nil) }
