package worm

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/locate"
	"github.com/s5progs/s5progs/pkg/worm"
)

var mkfsCommand = cli.Command{
	Name:     "mkfs",
	Summary:  "make a volume, or change its labels or capacity",
	Synopsis: []string{"[-f TARGET] [-n SIZE] [-b BYTES] [-c COMMENT] [--force] ID", "[-f TARGET] [-n SIZE] [-c COMMENT] [-v NEWID] ID"},
	Description: `
ID must end in a or b, for the side of the platter. A missing image file is
created, and grows as it is written.

On a volume whose id is ID, mkfs keeps the files and changes only the labels
and the capacity. --force starts afresh instead, on a rewritable medium.`,
	Examples: []string{"worm mkfs -f archive.img -n 3G -c 'letters, 1989' archivea", "# Make room for more.", "worm mkfs -f archive.img -n 6G archivea"},
	Flags: flags(
		cli.Flag{Name: "size", Letter: "n", Value: "SIZE", Usage: "the capacity, in blocks or with a suffix (default: all of a device, or 1600000 blocks)"},
		cli.Flag{Name: "block-size", Letter: "b", Value: "BYTES", Usage: "a multiple of 32 from 512 (default 1024, the one that the original opens unaided)"},
		cli.Flag{Name: "comment", Letter: "c", Value: "COMMENT", Usage: "up to 127 bytes that stat -v shows"},
		cli.Flag{Name: "new-id", Letter: "v", Value: "NEWID", Usage: "give the volume another id"},
		cli.Flag{Name: "force", Usage: "erase what the target holds"},
		cli.Flag{Name: "dry-run", Usage: "check that a new volume can be made, and write nothing"},
		cli.JSONFlag, cli.NoSyncFlag,
	),
	MinOperands: 1, MaxOperands: 1, Run: mkfs,
}

// A Spec describes a new volume.
type Spec struct {
	Path, ID, Comment string
	// Size counts blocks, or has a suffix. Empty means the default.
	Size string
	// BlockSize is in bytes. Zero means the default.
	BlockSize     int
	Force, DryRun bool
}

func mkfs(c *cli.Context) error {
	spec := Spec{
		Path: targetPath(c), ID: c.Operands[0], Comment: c.String("comment"), Size: c.String("size"),
		Force: c.Bool("force"), DryRun: c.Bool("dry-run"),
	}
	if c.IsSet("block-size") {
		size, err := cli.ParseSize(c.String("block-size"), 1)
		if err != nil || size == 0 || size > 1<<30 {
			return cli.Usagef("-b: %q is not a block size, such as 1024 or 2K", c.String("block-size"))
		}
		spec.BlockSize = int(size)
	}
	return withMedium(c, spec, func(v *volume) error {
		if !spec.Force && !spec.DryRun && worm.Detect(v.dev) {
			return v.relabel(spec)
		}
		spec.ID = cmp.Or(c.String("new-id"), spec.ID)
		return v.format(spec)
	})
}

// MakeVolume makes a volume as worm mkfs does, but never relabels one: a target
// that holds anything needs spec.Force. It opens and closes the target, and
// honours --partition, --offset, --json and --no-sync where c has them.
func MakeVolume(c *cli.Context, spec Spec) error {
	if c.IsSet("undo") {
		return cli.Usagef("--undo does not apply to a write-once volume")
	}
	return withMedium(c, spec, func(v *volume) error { return v.format(spec) })
}

// unmadeImage stands for an image file that a dry run does not create.
type unmadeImage struct{ disk.Device }

func (unmadeImage) Truncate(int64) error { return disk.ErrReadOnly }

func withMedium(c *cli.Context, spec Spec, work func(*volume) error) error {
	access := cli.Create
	if spec.DryRun {
		access = cli.Read
		if _, err := os.Stat(spec.Path); errors.Is(err, fs.ErrNotExist) && !strings.HasPrefix(spec.Path, "/dev/") {
			return work(&volume{c: c, target: &cli.Target{Path: spec.Path}, dev: unmadeImage{disk.ReadOnly(nil, 0)}})
		}
	}
	v, err := openTarget(c, spec.Path, access)
	if err != nil {
		return err
	}
	defer v.target.Close()
	if err := v.choosePlace(); err != nil {
		return err
	}
	if err := work(v); err != nil {
		return err
	}
	return v.target.Commit()
}

func parseBlocks(size string, blockSize int) (int64, error) {
	if size == "" {
		return 0, nil
	}
	bytes, err := cli.ParseSize(size, int64(blockSize))
	if err != nil {
		return 0, cli.Usagef("%w", err)
	}
	if bytes < int64(blockSize) {
		return 0, cli.Usagef("the size %s is less than a block; a volume needs at least 3", size)
	}
	return bytes / int64(blockSize), nil
}

func (v *volume) format(spec Spec) error {
	blocks, err := parseBlocks(spec.Size, cmp.Or(spec.BlockSize, worm.DefaultBlockSize))
	if err != nil {
		return err
	}
	now, _, err := cli.Now()
	if err != nil {
		return err
	}
	progress := v.c.StartProgress("preparing")
	info, err := worm.Format(v.dev, worm.FormatOptions{
		Label:     worm.Label{ID: spec.ID, Comment: spec.Comment, Blocks: blocks},
		BlockSize: spec.BlockSize, Time: now, Erase: spec.Force, DryRun: spec.DryRun, Progress: progress.Set,
	})
	progress.Done()
	switch {
	case errors.Is(err, worm.ErrNotBlank):
		return fmt.Errorf("%s: it holds %s, and is %w; --force erases it", spec.Path, locate.Identify(v.dev).Description, err)
	case errors.Is(err, worm.ErrLimit):
		return cli.Usagef("%s: %w", spec.Path, err)
	case err != nil:
		return cli.About(spec.Path, err)
	}
	v.noteFormat(spec, info)
	return v.printInfoAsJSON(info)
}

func (v *volume) noteFormat(spec Spec, info worm.Info) {
	size := fmt.Sprintf("%d blocks of %d bytes (%s)", info.Blocks, info.BlockSize, cli.FormatSize(info.Blocks*int64(info.BlockSize)))
	switch {
	case v.c.Bool(cli.JSONFlag.Name):
	case spec.DryRun:
		v.c.Printf("%s: would make the worm volume %s, of %s\n", spec.Path, v.c.Display(info.ID), size)
	case spec.Size == "":
		v.c.Warnf("%s: no size given; the volume has %s", spec.Path, size)
	}
	switch {
	case info.BlockSize == worm.DefaultBlockSize:
	case info.BlockSize%worm.DefaultBlockSize == 0:
		v.c.Warnf("%s: at this block size the original tools need WORMZERO=%d", spec.Path, info.BlockSize/worm.DefaultBlockSize)
	default:
		v.c.Warnf("%s: at this block size the original tools cannot open the volume until it is indexed", spec.Path)
	}
}

func (v *volume) relabel(spec Spec) error {
	if err := v.load(spec.ID, worm.Options{}); err != nil {
		return fmt.Errorf("%w; --force erases the volume and makes a new one", err)
	}
	old := v.Info()
	if spec.BlockSize != 0 && spec.BlockSize != old.BlockSize {
		return fmt.Errorf("%s: its block size, %d, cannot change; --force erases the volume and makes a new one", spec.Path, old.BlockSize)
	}
	blocks, err := parseBlocks(spec.Size, old.BlockSize)
	if err != nil {
		return err
	}
	label := worm.Label{ID: old.ID, Comment: old.Comment, Blocks: blocks}
	if v.c.IsSet("new-id") {
		label.ID = v.c.String("new-id")
	}
	if v.c.IsSet("comment") {
		label.Comment = spec.Comment
	}
	if err := v.Relabel(label, v.now); err != nil {
		return v.explain(err)
	}
	if !v.c.IsSet("new-id") && !v.c.IsSet("comment") && (blocks == 0 || blocks == old.Blocks) {
		v.c.Warnf("%s: the volume %s was there already, and keeps its files; --force starts afresh", spec.Path, old.ID)
	}
	return v.printInfoAsJSON(v.Info())
}
