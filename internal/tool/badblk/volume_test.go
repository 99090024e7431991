package badblk

import (
	"bytes"
	"context"
	"io"
	"io/fs"
	"strings"
	"testing"
	"time"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/pkg/apm"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/locate"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/fsck"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var files = map[string][]byte{"unix": randomBytes(300 << 10), "etc/motd": []byte("Welcome to A/UX.\n")}

const rootStart = 64

// newDisk has a volume of 1 MiB, in a partition with room for some spares.
func newDisk() *disktest.Memory {
	dev := disktest.New(2 << 20)
	m, root := must(apm.New(dev.Size(), disk.Sector)), apm.NewEntry("Root", "")
	must(0, root.SetRole(apm.RoleRoot, time.Unix(1, 0)))
	must(m.Add(dev, root, apm.Space{Blocks: 2048}))
	must(0, m.Write(dev))
	var tree mkfs.Tree
	for _, name := range []string{"etc/motd", "unix"} {
		must(0, tree.Add(name, mkfs.File{Mode: 0o644, Content: bytes.NewReader(files[name]), Size: int64(len(files[name]))}))
	}
	options := mkfs.Options{Format: must(s5.NewFormat(s5.AUX, 0, 0)), Size: 1 << 20, Time: time.Unix(700000000, 0)}
	must(0, mkfs.Make(must(m.Open(dev, 2)), &tree, options))
	return dev
}

// runOn runs badblk on partition Root of a device.
func runOn(t *testing.T, dev disk.Device, args string) {
	t.Helper()
	tool := Tool()
	tool.Run = func(c *cli.Context) error {
		return perform(c, &cli.Target{Device: dev, File: new(disk.File)}, must(readRequest(c)))
	}
	var stderr strings.Builder
	if tool.Execute(strings.Fields("--partition Root disk "+args), nil, io.Discard, &stderr) != 0 {
		t.Fatalf("badblk %s: %s", args, &stderr)
	}
}

func openRoot(dev disk.Device) *s5.Volume {
	return must(locate.OpenVolume(must(locate.Partition(dev, "Root")), s5.Hints{})).FS
}

func intact(dev disk.Device) bool {
	v := openRoot(dev)
	for name, want := range files {
		if got, err := fs.ReadFile(v, name); err != nil || !bytes.Equal(got, want) {
			return false
		}
	}
	return true
}

func problems(dev disk.Device, decide func(fsck.Problem) fsck.Decision) []fsck.Problem {
	return must(fsck.Check(context.Background(), openRoot(dev), fsck.Options{Decide: decide, Now: time.Unix(700000001, 0)})).Problems
}

func TestFilesSurviveRemapsAndPowerCuts(t *testing.T) {
	dev := newDisk()
	for _, step := range []struct {
		args string
		// abandoned are destroyed afterwards.
		abandoned []int64
	}{
		{"--init 4", nil},
		{"1 4 140", []int64{1, 4, 140}}, // The superblock, inodes and data.
		{"--remove 4", []int64{2050}},
		{"4 150 160 161 2000", []int64{4, 150, 160, 161, 2000}}, // Three find no spare.
	} {
		recorder := disktest.Record(dev)
		if runOn(t, recorder, step.args); recorder.Writes() == 0 {
			t.Fatalf("%s wrote nothing", step.args)
		}
		for n, state := range recorder.PowerCuts(1) {
			if !intact(state) {
				t.Fatalf("%s: a cut after write %d damages a file", step.args, n)
			}
			problems(state, fsck.Yes)
			if runOn(t, state, step.args); !intact(state) || len(problems(state, nil)) > 0 {
				t.Fatalf("%s: after a cut at write %d, fsck and a second run leave damage", step.args, n)
			}
		}
		for _, b := range step.abandoned {
			must(dev.WriteAt(bytes.Repeat([]byte{0xe5}, disk.Sector), (rootStart+b)*disk.Sector))
		}
		if found := problems(dev, nil); len(found) > 0 || !intact(dev) {
			t.Fatalf("%s: without the old sectors, a file is damaged or fsck finds %v", step.args, found)
		}
	}
}
