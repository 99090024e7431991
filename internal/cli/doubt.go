package cli

import "fmt"

// ForceFlag lets a command write to a volume that may be misread.
var ForceFlag = Flag{Name: "force", Usage: "write even to a volume that may be misread"}

// Failf is Warnf for what makes a result untrustworthy or incomplete. The
// command goes on, but will not exit 0.
func (c *Context) Failf(format string, args ...any) {
	c.failed = true
	c.Warnf(format, args...)
}

// Heed acts on a doubt about a target, which may be nil. A reader is warned,
// and will fail at its end. A writer is refused, unless ForceFlag is given.
func (c *Context) Heed(t *Target, doubt error) error {
	switch {
	case doubt == nil:
	case t.access == Read:
		c.Failf("%s: what is read may be wrong: %v", t.Path, doubt)
	case c.Bool(ForceFlag.Name):
		c.Warnf("%s: writing because of --force, although %v", t.Path, doubt)
	default:
		return fmt.Errorf("%s: %w\nnothing was written; if you are sure, add --force and work on a copy", t.Path, doubt)
	}
	return nil
}
