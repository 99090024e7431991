// Package bench times the tools beside their peers. docs/performance.md gives
// the command and the results.
package bench

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/s5progs/s5progs/internal/dev/testenv"
)

// A workbench is a folder with the tools and their inputs.
type workbench struct{ dir, bin string }

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func newWorkbench(b *testing.B) workbench {
	w := workbench{b.TempDir(), b.TempDir()}
	if out, err := exec.Command("go", "build", "-o", w.bin, "../../../cmd/...").CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	return w
}

// makeTree writes files of log-normal size, spread over some directories.
func (w workbench) makeTree(b *testing.B, files, dirs int, median float64) {
	const spread, largest = 1.51, 8 << 20 // For a median of 4 KB, the mean is 12.5 KB.
	source := rand.NewChaCha8([32]byte{})
	random, buf := rand.New(source), make([]byte, 64<<10)
	check(b, os.RemoveAll(filepath.Join(w.dir, "tree")))
	for i := range files {
		dir := filepath.Join(w.dir, "tree", fmt.Sprintf("d%03d", i*dirs/files))
		if i%(files/dirs) == 0 {
			check(b, os.MkdirAll(dir, 0o755))
		}
		f, err := os.Create(filepath.Join(dir, fmt.Sprintf("f%07d", i)))
		check(b, err)
		for left := int(min(largest, median*math.Exp(spread*random.NormFloat64()))); left > 0; left -= len(buf) {
			part := buf[:min(left, len(buf))]
			_, _ = source.Read(part)
			_, err = f.Write(part)
			check(b, err)
		}
		check(b, f.Close())
	}
	syscall.Sync()
}

// A job is a command to time. Before each run its outputs are removed and then
// its preparation is run, untimed.
type job struct {
	command, output, preparation string
	stdout                       bool // The command writes its output to standard output.
}

// run returns the wall time, and the peak memory in MiB. The kernel starts that
// figure at this process's own, so it is never less than about 10.
func (w workbench) run(b *testing.B, j job) (seconds, mib float64) {
	for _, output := range strings.Fields(j.output) {
		check(b, os.RemoveAll(filepath.Join(w.dir, output)))
	}
	if j.preparation != "" {
		w.run(b, job{command: j.preparation})
	}
	words := strings.Fields(j.command)
	if ours := filepath.Join(w.bin, words[0]); isFile(ours) {
		words[0] = ours
	}
	var stderr strings.Builder
	cmd := exec.Command(words[0], words[1:]...)
	cmd.Dir, cmd.Stderr = w.dir, &stderr
	if j.stdout {
		out, err := os.Create(filepath.Join(w.dir, j.output))
		check(b, err)
		defer out.Close()
		cmd.Stdout = out
	}
	start := time.Now()
	if err := cmd.Run(); err != nil {
		b.Fatalf("%s: %v: %s", j.command, err, &stderr)
	}
	return time.Since(start).Seconds(), float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1024
}

func isFile(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// race runs our job and the peer's, if there is one, in turn, after one round to
// warm the cache.
func (w workbench) race(b *testing.B, name string, ours job, peer ...job) {
	b.Run(name, func(b *testing.B) {
		var times, peerTimes, memory []float64
		round := func() {
			seconds, mib := w.run(b, ours)
			times, memory = append(times, seconds), append(memory, mib)
			for _, j := range peer {
				seconds, _ := w.run(b, j)
				peerTimes = append(peerTimes, seconds)
			}
		}
		round()
		for b.Loop() {
			round()
		}
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(median(times[1:])*1000, "ms")
		b.ReportMetric(slices.Max(memory), "MiB")
		if len(peer) > 0 {
			b.ReportMetric(median(peerTimes[1:])*1000, "peer-ms")
			b.ReportMetric(median(times[1:])/median(peerTimes[1:]), "ratio")
		}
	})
}

// discard removes outputs, so that their writeback cannot slow the next race.
func (w workbench) discard(b *testing.B, names ...string) {
	for _, name := range names {
		check(b, os.RemoveAll(filepath.Join(w.dir, name)))
	}
	syscall.Sync()
}

func BenchmarkPeers(b *testing.B) {
	testenv.Need(b, "mke2fs", "e2fsck", "eatmydata", "tar", "cat")
	w := newWorkbench(b)
	for _, scale := range []int{10, 1} {
		b.Run(fmt.Sprintf("files=%d", 6000*scale), func(b *testing.B) {
			w.makeTree(b, 6000*scale, 30*scale, 4000)
			size, inodes := fmt.Sprintf("%dM", 2048*scale/10), 6500*scale
			mkfs := job{command: fmt.Sprintf("mkfs.s5 --no-sync -d tree s5.img %s:%d", size, inodes), output: "s5.img"}
			mke2fs := job{command: fmt.Sprintf("eatmydata mke2fs -q -t ext2 -b 1024 -N %d -d tree ext2.img %s", inodes, size), output: "ext2.img"}
			tar, cat := job{command: "tar cf peer.tar tree", output: "peer.tar"}, job{command: "cat s5.img"}

			w.race(b, "mkfs.s5", mkfs, mke2fs)
			w.run(b, mkfs)
			w.run(b, mke2fs)
			w.discard(b)
			w.race(b, "fsck.s5", job{command: "fsck.s5 -n s5.img"}, job{command: "e2fsck -fn ext2.img"})
			w.race(b, "worm-write", job{
				command: "worm write -f worm.img --no-sync -r bencha tree", output: "worm.img", preparation: "worm mkfs -f worm.img -n 2G --no-sync bencha",
			}, tar)
			w.discard(b, "worm.img", "peer.tar", "ext2.img")
			w.race(b, "s5-tar", job{command: "s5 tar s5.img", output: "s5.tar", stdout: true}, tar)
			w.discard(b, "s5.tar", "peer.tar")
			w.race(b, "badblk", job{command: "badblk s5.img"}, cat)
			w.race(b, "s5-scan", job{command: "s5 scan s5.img"}, cat)
		})
	}
}

// Each pair differs tenfold in size, and should differ no more in cost.
func BenchmarkGrowth(b *testing.B) {
	w := newWorkbench(b)
	for _, entries := range []int{5000, 50000} {
		b.Run(fmt.Sprintf("entries=%d", entries), func(b *testing.B) {
			w.makeTree(b, entries, 1, 0)
			w.race(b, "s5-put", job{command: "s5 put -r --no-sync s5.img tree /", output: "s5.img", preparation: "mkfs.s5 --no-sync s5.img 8M:65000"})
			w.race(b, "mkfs.s5", job{command: "mkfs.s5 --no-sync -d tree s5.img", output: "s5.img"})
			w.race(b, "fsck.s5", job{command: "fsck.s5 -n s5.img"})
			w.race(b, "s5-ls", job{command: "s5 ls -lR s5.img"})
		})
	}
	for _, names := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprintf("names=%d", names), func(b *testing.B) {
			w.makeTree(b, names, names/1000, 0)
			w.race(b, "worm-write", job{
				command: "worm write -f worm.img --no-sync -r bencha tree", output: "worm.img", preparation: "worm mkfs -f worm.img -n 2G --no-sync bencha",
			})
			w.race(b, "worm-ls", job{command: "worm ls -f worm.img"})
			w.race(b, "worm-fsck", job{command: "worm fsck -f worm.img"})
		})
	}
}
