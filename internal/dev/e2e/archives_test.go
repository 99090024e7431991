package e2e

import (
	"encoding/binary"
	"os"
	"regexp"
	"slices"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestArchives(t *testing.T) {
	runScripts(t, "archives", verbs{"takes": plain(1, takes), "refuses": plain(2, refuses), "swap-cpio": plain(2, swapCpio)})
}

// intoEachTool gives an archive to each tool that reads one: as a file to mkfs.s5,
// which makes s5.img, and through a pipe to worm, which fills a new worm.img.
func intoEachTool(ts *testscript.TestScript, archive string, check func(image string, written bool, err error)) {
	const emptyWorm = "empty-worm.img"
	if _, err := os.Stat(ts.MkAbs(emptyWorm)); err != nil {
		ts.Check(ts.Exec("worm", "mkfs", "--no-sync", "-n", "1M", "-f", emptyWorm, "va"))
	}
	ts.Check(os.RemoveAll(ts.MkAbs("s5.img")))
	ts.Check(os.WriteFile(ts.MkAbs("worm.img"), []byte(ts.ReadFile(emptyWorm)), 0o666))

	err := ts.Exec("mkfs.s5", "--no-sync", "-d", archive, "s5.img", "1M")
	_, absent := os.Stat(ts.MkAbs("s5.img"))
	check("s5.img", absent == nil, err)
	err = ts.Exec("sh", "-c", `exec worm write --no-sync -f worm.img --tar - va <"$0"`, archive)
	check("worm.img", ts.ReadFile("worm.img") != ts.ReadFile(emptyWorm), err)
}

// takes ARCHIVE requires each tool to accept it.
func takes(ts *testscript.TestScript, args []string) {
	intoEachTool(ts, args[0], func(_ string, _ bool, err error) { ts.Check(err) })
}

// refuses ARCHIVE PATTERN requires each tool to fail with that message, and to write nothing.
func refuses(ts *testscript.TestScript, args []string) {
	intoEachTool(ts, args[0], func(image string, written bool, err error) {
		if said := ts.ReadFile("stderr"); err == nil || written || !regexp.MustCompile(args[1]).MatchString(said) {
			ts.Fatalf("%s: %v; written: %v; it said %q", image, err, written, said)
		}
	})
}

// swap-cpio FROM TO turns a binary cpio archive into one from a big-endian machine.
func swapCpio(ts *testscript.TestScript, args []string) {
	const headerSize = 26
	data := []byte(ts.ReadFile(args[0]))
	for rest := data; len(rest) >= headerSize && rest[0] != 0; {
		word := func(i int) int { return int(binary.NativeEndian.Uint16(rest[2*i:])) }
		name, size := word(10), word(11)<<16|word(12)
		for field := range slices.Chunk(rest[:headerSize], 2) {
			slices.Reverse(field)
		}
		rest = rest[headerSize+name+name%2+size+size%2:]
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[1]), data, 0o666))
}
