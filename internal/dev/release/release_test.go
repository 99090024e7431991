package main

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/s5progs/s5progs/internal/dev/testenv"
)

// .ci/packaging builds a whole release, and installs what suits Linux.

func TestZipHoldsTheFiles(t *testing.T) {
	date := time.Unix(700000000, 0).UTC()
	data, err := packZip("top", []file{{path: "bin/s5.exe", data: []byte("MZ")}}, date)
	if err != nil {
		t.Fatal(err)
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		t.Fatal(err)
	}
	text, err := fs.ReadFile(archive, "top/bin/s5.exe")
	if string(text) != "MZ" || !archive.File[0].Modified.Equal(date) {
		t.Errorf("got %q of %v, %v", text, archive.File[0].Modified, err)
	}
}

func TestVersionComesFromGit(t *testing.T) {
	testenv.Need(t, "git")
	t.Chdir(t.TempDir())
	t.Setenv("SOURCE_DATE_EPOCH", "")
	git := func(args string) string {
		env := []string{"GIT_CONFIG_GLOBAL=" + os.DevNull, "GIT_COMMITTER_DATE=@700000000 +0900"}
		out, err := output(env, "git", strings.Fields("-c user.name=test -c user.email=test@example.com "+args)...)
		if err != nil {
			t.Fatal(err)
		}
		return out
	}
	expect := func(want string) {
		t.Helper()
		want = strings.Replace(want, "HASH", git("rev-parse HEAD")[:7], 1)
		if got, date, err := identify(""); got != want || date.Unix() != 700000000 {
			t.Errorf("got %q of %v, %v; want %q", got, date, err, want)
		}
	}
	git("init")
	git("commit --allow-empty -m one")
	expect("0.0.0+1.gHASH")
	git("tag v1.2.0-rc1")
	expect("1.2.0-rc1")
	git("commit --allow-empty -m two")
	expect("1.2.0-rc1+1.gHASH")
	if err := os.WriteFile("new", nil, 0o666); err != nil {
		t.Fatal(err)
	}
	expect("1.2.0-rc1+1.gHASH.dirty")
}

func TestMistakesAreRefused(t *testing.T) {
	t.Chdir("../../..")
	t.Setenv("SOURCE_DATE_EPOCH", "700000000")
	for args, want := range map[string]string{"plan9/mips": "unknown platform", "--as 1.0": "not like 1.2.0"} {
		var out bytes.Buffer
		if status := tool().Execute(strings.Fields(args), nil, &out, &out); status != 2 || !strings.Contains(out.String(), want) {
			t.Errorf("%s: status %d: %s", args, status, &out)
		}
	}
}
