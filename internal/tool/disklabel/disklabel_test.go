package disklabel

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/label"
)

const protofile = `type: old DEC
disk: RK07
flags: removable ecc
bytes/sector: 512
sectors/track: 22
tracks/cylinder: 3
cylinders: 10
rpm: 2400 # A comment.

8 partitions:
 a: 100 16 4.2BSD 1024 8192 16
 b: 2/0/0 200 Linux Ext2 1024 4096
 c: 660 0 unused 0 0
`

const template = "/ 100K\nswap 10K-20K 10% # A comment.\n/usr 1K-* 90%\n"

const disktabFile = "rk07|RK07:\\\n :dt=old DEC:ns#22:nt#3:nc#10:sf:\\\n :pa#100:oa#16:ta=Version 7:\n"

// imageFrom returns the image that a command makes from a text on standard input.
func imageFrom(t *testing.T, command, text string) []byte {
	path := filepath.Join(t.TempDir(), "disk")
	args := strings.Fields(command)
	args[slices.Index(args, "DISK")] = path
	var messages bytes.Buffer
	if status := Tool().Execute(append(args, "-Mvax", "--no-sync"), strings.NewReader(text), io.Discard, &messages); status != 0 {
		t.Fatalf("status %d: %s", status, &messages)
	}
	image, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return image
}

func TestTextAsPeopleSaveIt(t *testing.T) {
	for name, change := range map[string]func(string) string{
		"CRLF":             strings.NewReplacer("\n", "\r\n").Replace,
		"CR":               strings.NewReplacer("\n", "\r").Replace,
		"tabs":             strings.NewReplacer(" ", "\t").Replace,
		"trailing spaces":  strings.NewReplacer("\n", "  \n").Replace,
		"BOM":              func(s string) string { return "\ufeff" + s },
		"no final newline": strings.TrimSpace,
		"capitals":         func(s string) string { return strings.Replace(strings.ToUpper(s), "RK07|", "rk07|", 1) },
		"UTF-16": func(s string) string {
			data, _ := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+s)))
			return string(data)
		},
	} {
		for command, text := range map[string]string{"-R DISK -": protofile, "-f - -w DISK rk07": disktabFile, "--restore DISK -": "total sectors: 660\n" + template} {
			if !bytes.Equal(imageFrom(t, command, change(text)), imageFrom(t, command, text)) {
				t.Errorf("%s: %s gives another label", name, command)
			}
		}
	}
}

func TestMovingALabelNeverLeavesNone(t *testing.T) {
	siteOf := func(name string) label.Site {
		m, _ := label.LookupMachine(name)
		return label.Site{Offset: m.Position, Machine: m}
	}
	dev := disktest.New(1 << 20)
	l := label.Scan(dev).Default(siteOf("vax"), label.NetBSD)
	if err := label.Scan(dev).Write(siteOf("vax"), l); err != nil {
		t.Fatal(err)
	}
	recorder := disktest.Record(dev)
	s := &session{dev: recorder, disk: label.Scan(recorder)}
	if err := s.writeSites(&plan{site: siteOf("hppa"), doomed: s.disk.Labels}, l); err != nil {
		t.Fatal(err)
	}
	for seed := range uint64(8) {
		for n, state := range recorder.PowerCuts(seed) {
			if f, ok := label.Scan(state).Current(); !ok || f.Damage != nil {
				t.Errorf("no label after write %d", n)
			}
		}
	}
	if f, _ := label.Scan(dev).Current(); f.Offset != 512 {
		t.Errorf("the label is at byte %d", f.Offset)
	}
}

// A fakeKernel records the calls that change something, and fails one of them.
type fakeKernel struct {
	kernel
	calls   []string
	failing string
}

func (k *fakeKernel) call(name string) error {
	if k.calls = append(k.calls, name); name == k.failing {
		return errors.New("device busy")
	}
	return nil
}

func (k *fakeKernel) setLabel(*kernelLabel) error   { return k.call("set") }
func (k *fakeKernel) writeLabel(*kernelLabel) error { return k.call("store") }

func (k *fakeKernel) allowWrites(allow bool) error {
	return k.call(map[bool]string{true: "unlock", false: "lock"}[allow])
}

func TestOrderOfIoctls(t *testing.T) {
	for failing, want := range map[string]string{"": "set unlock write store lock", "set": "set", "write": "set unlock write lock"} {
		k := &fakeKernel{failing: failing}
		err := (&session{kernel: k}).withKernel(&label.Label{}, func() error { return k.call("write") })
		if got := strings.Join(k.calls, " "); got != want || (err == nil) != (failing == "") {
			t.Errorf("with %q failing: %q, %v; want %q", failing, got, err, want)
		}
	}
}
