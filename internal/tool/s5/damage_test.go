package s5

import (
	"archive/tar"
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/internal/tool/mkfs"
)

// smallVolume has a file of each kind, in few enough bytes for damage to hit.
func smallVolume(t testing.TB) []byte {
	image := filepath.Join(t.TempDir(), "a.img")
	output(t, mkfs.Tool(), nil, "--no-sync", "--lost-found", "0", "-b", "512", image, "64:16")
	for _, line := range []string{"mkdir -p /d/e", "put - /d/f", "ln /d/f /hard", "ln -s d/f /soft", "mknod /d/e/tty c 1 2"} {
		words := strings.Fields(line)
		output(t, Tool(), bytes.Repeat([]byte("data"), 1500), append([]string{words[0], "--no-sync", image}, words[1:]...)...)
	}
	data, err := os.ReadFile(image)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// FuzzDamagedVolume requires that no command crashes, that an archive is well
// formed whatever it lacks, and that a writer leaves a volume sound or alone.
func FuzzDamagedVolume(f *testing.F) {
	sound := smallVolume(f)
	for seed := range uint64(60) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		random, data, dir := rand.New(rand.NewPCG(seed, 0)), bytes.Clone(sound), t.TempDir()
		for range 1 + random.IntN(8) { // The superblock, the inodes, or the start of a block.
			at := []int{512 + random.IntN(512), 1024 + random.IntN(512), 512*random.IntN(24) + random.IntN(80)}[random.IntN(3)]
			data[at] = byte(random.IntN(256) >> random.IntN(8))
		}
		image := filepath.Join(dir, "a.img")
		if err := os.WriteFile(image, data, 0o666); err != nil {
			t.Fatal(err)
		}
		run := func(stdout io.Writer, command string, args ...string) int {
			var stderr strings.Builder
			status := Tool().Execute(append([]string{command, image}, args...), strings.NewReader("new"), stdout, &stderr)
			if strings.Contains(stderr.String(), "internal error") || status != 0 && stderr.Len() == 0 {
				t.Fatalf("%s: status %d: %s", command, status, &stderr)
			}
			return status
		}
		run(io.Discard, "ls", "-lR")
		run(io.Discard, "stat", "-i", "2", "3", "4", "5", "6", "7")
		run(io.Discard, "owner", "2", "5", "9")
		run(io.Discard, "extract", filepath.Join(dir, "out"), "--no-devices")
		makeRemovable(dir)
		var archive, info bytes.Buffer
		run(&archive, "tar")
		requireWellFormed(t, &archive)
		if run(io.Discard, "put", "--no-sync", "-", "/d/f") == 0 {
			if run(&info, "info", "--json"); !strings.Contains(info.String(), `"problems":0`) {
				t.Errorf("after a put: %s", &info)
			}
		} else if after, _ := os.ReadFile(image); !bytes.Equal(after, data) {
			t.Error("a failed put changed the volume")
		}
	})
}

func makeRemovable(root string) {
	_ = filepath.WalkDir(root, func(path string, d os.DirEntry, err error) error {
		if err == nil && d.IsDir() {
			return os.Chmod(path, 0o700)
		}
		return nil
	})
}

func requireWellFormed(t *testing.T, archive io.Reader) {
	for members := tar.NewReader(archive); ; {
		if _, err := members.Next(); errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			t.Fatalf("the archive: %v", err)
		}
	}
}
