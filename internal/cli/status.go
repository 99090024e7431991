package cli

import (
	"errors"
	"fmt"
)

// The bits of an exit status in the manner of fsck(8).
const (
	FsckCorrected   = 1
	FsckUncorrected = 4
	FsckOperational = 8
	FsckUsage       = 16
	FsckCancelled   = 32
)

type usageError struct{ error }

// Usagef returns an error that ends the tool with its UsageStatus and a
// pointer to --help.
func Usagef(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

type statusError struct {
	status int
	cause  error
}

func (e statusError) Unwrap() error { return e.cause }

func (e statusError) Error() string {
	if e.cause == nil {
		return fmt.Sprintf("exit status %d", e.status)
	}
	return e.cause.Error()
}

// Exit returns an error that ends the tool with status. If cause is nil,
// nothing is printed.
func Exit(status int, cause error) error { return statusError{status, cause} }

// Failed reports whether anything so far keeps the command from exiting 0.
func (c *Context) Failed() bool { return c.failed || c.misread.Load() }

// exitStatus reports err and says what it is worth.
func (t *Tool) exitStatus(c *Context, err error) int {
	if err == nil && c.Failed() {
		return c.failureStatus
	} else if err == nil {
		return 0
	}
	if exit, ok := errors.AsType[statusError](err); ok {
		if exit.cause != nil {
			c.Warnf("%v", err)
		}
		return exit.status
	}
	if IsUsage(err) {
		c.Warnf("%v\nTry '%s --help'.", err, c.invoked)
		return c.usageStatus
	}
	c.Warnf("%v", err)
	return c.failureStatus
}

// IsUsage reports whether err came from Usagef.
func IsUsage(err error) bool {
	_, ok := errors.AsType[usageError](err)
	return ok
}
