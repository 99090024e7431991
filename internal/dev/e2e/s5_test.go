package e2e

import "testing"

func TestS5(t *testing.T) { runScripts(t, "s5", nil) }
