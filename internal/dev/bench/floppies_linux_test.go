package bench

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/internal/dev/testenv"
)

// BenchmarkFloppies audits an archive of 600 gzipped floppies: the corpus's
// sound ones, over and over.
func BenchmarkFloppies(b *testing.B) {
	testenv.Need(b, "corpus", "zcat")
	const count, largest = 600, 1440 << 10
	w := newWorkbench(b)
	var floppies [][]byte
	for _, row := range testenv.CorpusTable(b, "s5/INDEX.tsv") {
		file, err := os.ReadFile(testenv.CorpusPath(b, "s5/"+row["image"]+".img.gz"))
		check(b, err)
		// A gzip file ends with the size of its contents.
		if row["condition"] == "sound" && binary.LittleEndian.Uint32(file[len(file)-4:]) <= largest {
			floppies = append(floppies, file)
		}
	}
	var names strings.Builder
	for i := range count {
		name := fmt.Sprintf("%03d.gz", i)
		check(b, os.WriteFile(filepath.Join(w.dir, name), floppies[i%len(floppies)], 0o644))
		names.WriteString(" " + name)
	}
	w.race(b, "fsck.s5", job{command: "fsck.s5 -n --json" + names.String()}, job{command: "zcat" + names.String()})
}
