package bench

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/internal/dev/testenv"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
)

// BenchmarkDrives runs the tools on a loop device, and charges the reads that
// they make to the model of an old drive. No figure depends on the host's speed.
func BenchmarkDrives(b *testing.B) {
	testenv.Need(b, "root", "losetup", "strace")
	w := newWorkbench(b)
	for _, medium := range []struct {
		name, size  string
		mechanics   disktest.Mechanics
		files, dirs int
	}{
		{"floppy", "1440K 2 36", disktest.Floppy(), 90, 6},
		{"disk", "500M", disktest.DiskOf1990(), 15000, 75},
	} {
		b.Run(medium.name, func(b *testing.B) {
			w.makeTree(b, medium.files, medium.dirs, 4000)
			w.run(b, job{command: "mkfs.s5 --no-sync -d tree s5.img " + medium.size, output: "s5.img"})
			device, size := attach(b, filepath.Join(w.dir, "s5.img"))
			for name, command := range map[string]string{"fsck.s5": "fsck.s5 -n", "s5-tar": "s5 tar"} {
				b.Run(name, func(b *testing.B) {
					w.run(b, job{command: "strace -f -s 0 -e trace=pread64 -o trace -P " + device + " " + filepath.Join(w.bin, command) + " " + device, output: "out", stdout: true})
					once, drive := disktest.NewDrive(disktest.New(size), medium.mechanics), disktest.NewDrive(disktest.New(size), medium.mechanics)
					reads := replay(b, filepath.Join(w.dir, "trace"), drive)
					buf := make([]byte, 1<<20)
					for off := int64(0); off < size; off += int64(len(buf)) {
						_, _ = once.ReadAt(buf, off)
					}
					b.ReportMetric(0, "ns/op")
					b.ReportMetric(drive.Elapsed().Seconds(), "model-s")
					b.ReportMetric(once.Elapsed().Seconds(), "read-once-s")
					b.ReportMetric(float64(reads), "reads")
					b.ReportMetric(float64(drive.Seeks()), "seeks")
				})
			}
		})
	}
}

func attach(b *testing.B, image string) (device string, size int64) {
	info, err := os.Stat(image)
	check(b, err)
	out, err := exec.Command("losetup", "--find", "--show", "--read-only", image).Output()
	check(b, err)
	device = strings.TrimSpace(string(out))
	b.Cleanup(func() { check(b, exec.Command("losetup", "--detach", device).Run()) })
	return device, info.Size()
}

// finishedRead matches the offset and the result of a pread64 in strace's output.
var finishedRead = regexp.MustCompile(`(?m), (\d+)\) += (\d+)$`)

func replay(b *testing.B, trace string, drive *disktest.Drive) (reads int) {
	text, err := os.ReadFile(trace)
	check(b, err)
	calls := finishedRead.FindAllStringSubmatch(string(text), -1)
	for _, call := range calls {
		off, _ := strconv.ParseInt(call[1], 10, 64)
		length, _ := strconv.Atoi(call[2])
		_, _ = drive.ReadAt(make([]byte, length), off)
	}
	if len(calls) == 0 {
		b.Fatalf("no reads in %.200q", text)
	}
	return len(calls)
}
