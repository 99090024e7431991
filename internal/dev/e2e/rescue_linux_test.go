package e2e

import (
	"flag"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

var rescueLargest = flag.Bool("rescue-largest", false, "measure the memory of rescues that write a gigabyte")

// deepVolume has 60,000 files with paths of 3,600 bytes.
func deepVolume(t *testing.T) string {
	var tree mkfs.Tree
	for i := range 60000 {
		check(t, tree.Add(strings.Repeat("fourteen-bytes/", 240)+fmt.Sprint(i), mkfs.File{Mode: 0o644}))
	}
	path := filepath.Join(t.TempDir(), "img")
	image, err := disk.Open(path, disk.Options{Create: true, NoSync: true})
	check(t, err)
	defer image.Close()
	f, err := s5.NewFormat(s5.SVR4, 0, 0)
	check(t, err)
	check(t, mkfs.Make(image, &tree, mkfs.Options{Format: f, Size: 16 << 20, Inodes: 61000}))
	return path
}

func TestRescueMemory(t *testing.T) {
	if !*rescueLargest {
		t.Skip("it needs -rescue-largest")
	}
	for _, c := range []struct {
		name   string
		volume func(*testing.T) string
		status int
	}{{"looping", loopingVolume, 1}, {"deep", deepVolume, 0}} {
		t.Run(c.name, func(t *testing.T) {
			cmd := exec.Command("s5", "rescue", c.volume(t), filepath.Join(t.TempDir(), "out"))
			var summary strings.Builder
			cmd.Stdout = &summary
			check(t, cmd.Start())
			kib := peakMemory(cmd.Process.Pid)
			_ = cmd.Wait()
			t.Logf("%d MiB, %v of CPU\n%s", kib>>10, cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime(), &summary)
			if cmd.ProcessState.ExitCode() != c.status || kib == 0 || kib > 128<<10 {
				t.Errorf("status %d, %d KiB", cmd.ProcessState.ExitCode(), kib)
			}
		})
	}
}
