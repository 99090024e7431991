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

// intoEachTool gives an archive, as a file and then through a pipe, to each tool
// that reads one. The images are named after the tool and the way, as s5-file.img.
func intoEachTool(ts *testscript.TestScript, archive string, check func(tool, image string, err error)) {
	for way, operand := range map[string]string{"file": `"$1"`, "pipe": `- <"$1"`} {
		for tool, command := range map[string]string{
			"s5":   `rm -f "$0" && mkfs.s5 --no-sync "$0" 1M -d `,
			"worm": `rm -f "$0" && worm mkfs --no-sync -n 1M -f "$0" va && worm write --no-sync -f "$0" va --tar `,
		} {
			image := tool + "-" + way + ".img"
			check(tool, image, ts.Exec("sh", "-c", command+operand, image, archive))
		}
	}
}

// takes ARCHIVE requires each tool to accept it, and to make the same volume either way.
func takes(ts *testscript.TestScript, args []string) {
	intoEachTool(ts, args[0], func(_, _ string, err error) { ts.Check(err) })
	for _, tool := range []string{"s5", "worm"} {
		if ts.ReadFile(tool+"-file.img") != ts.ReadFile(tool+"-pipe.img") {
			ts.Fatalf("%s makes another volume from a pipe", tool)
		}
	}
}

// refuses ARCHIVE PATTERN requires each tool to fail with that message, and to write nothing.
func refuses(ts *testscript.TestScript, args []string) {
	intoEachTool(ts, args[0], func(tool, image string, err error) {
		if said := ts.ReadFile("stderr"); err == nil || !regexp.MustCompile(args[1]).MatchString(said) {
			ts.Fatalf("%s: %v, and it said %q", image, err, said)
		}
		const emptyWorm = 2048
		if info, err := os.Stat(ts.MkAbs(image)); err == nil && (tool == "s5" || info.Size() != emptyWorm) {
			ts.Fatalf("%s was written", image)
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
