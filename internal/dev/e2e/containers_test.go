package e2e

import (
	"compress/gzip"
	"errors"
	"os"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestContainers(t *testing.T) {
	runScripts(t, "containers", verbs{"pack": plain(2, packGzip)})
}

// pack FILE PACKED
func packGzip(ts *testscript.TestScript, args []string) {
	withFile(ts, args[1], func(f *os.File) error {
		w := gzip.NewWriter(f)
		_, err := w.Write([]byte(ts.ReadFile(args[0])))
		return errors.Join(err, w.Close())
	})
}
