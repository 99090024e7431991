package bench

import (
	"testing"

	"github.com/s5progs/s5progs/internal/dev/testenv"
)

func BenchmarkRescue(b *testing.B) {
	testenv.Need(b, "tar", "sync")
	w := newWorkbench(b)
	w.makeTree(b, 60000, 300, 4000)
	w.run(b, job{command: "mkfs.s5 --no-sync -d tree s5.img 2048M:65000"})
	w.run(b, job{command: "tar cf peer.tar tree"})
	w.discard(b, "tree")
	w.race(b, "files=60000",
		job{command: "s5 rescue s5.img saved", output: "saved", preparation: "sync"},
		job{command: "tar xf peer.tar", output: "tree", preparation: "sync"})
}
