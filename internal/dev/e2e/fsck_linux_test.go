package e2e

import (
	"bufio"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// loopingVolume has 2^24 blocks and 65,000 files. The three indirect blocks of
// each file lead to each other.
func loopingVolume(t *testing.T) string {
	const files, firstBlock = 65000, 10000
	path := filepath.Join(t.TempDir(), "img")
	image, err := disk.Open(path, disk.Options{Create: true, NoSync: true})
	check(t, err)
	defer image.Close()
	f, err := s5.NewFormat(s5.SVR4, 0, 512)
	check(t, err)
	check(t, mkfs.Make(image, nil, mkfs.Options{Format: f, Size: 20000 * 512, Inodes: files + 16}))
	v, err := s5.Open(image, s5.Hints{})
	check(t, err)
	super, raw := v.Superblock(), make([]byte, 512)
	super.Blocks, super.Free.Count = s5.MaxBlocks, 0
	f.EncodeSuperblock(raw, &super)
	inodes, blocks := make([]byte, files*s5.InodeSize), make([]byte, 3*files*512)
	for i := range files {
		n := s5.Inode{Mode: s5.TypeRegular | 0o644, Links: 1, Size: 1 << 30}
		for level := range 3 {
			n.Addr[s5.DirectAddrs+level] = s5.Block(firstBlock + 3*i + level)
			for entry := range f.PerIndirect() {
				f.SetIndirect(blocks[(3*i+level)*512:], entry, s5.Block(firstBlock+3*i+entry%3))
			}
		}
		f.EncodeInode(inodes[i*s5.InodeSize:], &n)
	}
	for off, data := range map[int64][]byte{512: raw, f.InodeOffset(9): inodes, f.Offset(firstBlock): blocks} {
		_, err = image.WriteAt(data, off)
		check(t, err)
	}
	check(t, image.Truncate(f.Offset(s5.MaxBlocks)))
	return path
}

// peakMemory watches a process until it ends. The figure from wait4 is no use,
// as it starts from the parent's.
func peakMemory(pid int) (kib int) {
	peak := regexp.MustCompile(`VmHWM:\s*(\d+)`)
	for ; ; time.Sleep(5 * time.Millisecond) {
		status, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/status")
		found := peak.FindSubmatch(status)
		if found == nil {
			return kib
		}
		kib, _ = strconv.Atoi(string(found[1]))
	}
}

var repairLargest = flag.Bool("repair-largest", false, "repair the largest volume too, which writes a gigabyte")

// A check plans all that a repair would write, so it needs as much memory.
func TestFsckMemoryOnTheLargestVolume(t *testing.T) {
	t.Parallel()
	path := loopingVolume(t)
	run := func(mode string, status int) {
		cmd := exec.Command("fsck.s5", mode, "--no-sync", path)
		check(t, cmd.Start())
		kib := peakMemory(cmd.Process.Pid)
		_ = cmd.Wait()
		t.Logf("%s: %d MiB", mode, kib>>10)
		if cmd.ProcessState.ExitCode() != status || kib == 0 || kib > 128<<10 {
			t.Errorf("%s: status %d, %d KiB", mode, cmd.ProcessState.ExitCode(), kib)
		}
	}
	if run("-n", 4); *repairLargest {
		run("-y", 1)
		run("-n", 0)
	}
}

// The first target's report shows that signals are being caught by then.
func TestFsckStopsOnInterrupt(t *testing.T) {
	t.Parallel()
	cmd := exec.Command("fsck.s5", "-y", "--no-sync", "missing", loopingVolume(t))
	stderr, err := cmd.StderrPipe()
	check(t, err)
	check(t, cmd.Start())
	messages := bufio.NewScanner(stderr)
	messages.Scan()
	time.Sleep(100 * time.Millisecond)
	check(t, cmd.Process.Signal(syscall.SIGINT))
	var rest string
	for messages.Scan() {
		rest += messages.Text()
	}
	if _ = cmd.Wait(); cmd.ProcessState.ExitCode() != 32|8 || !strings.Contains(rest, "interrupted") {
		t.Errorf("status %d: %s", cmd.ProcessState.ExitCode(), rest)
	}
}
