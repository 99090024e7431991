package s5

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/locate"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/edit"
)

var resizeCommand = cli.Command{
	Name:     "resize",
	Summary:  "grow or shrink a volume in place",
	Synopsis: []string{"[-n] TARGET [SIZE[:INODES]]"},
	Description: `
SIZE counts 512-byte sectors, or has a suffix as in 64M. Without it, the volume
fills its partition or image. The size 'min' is the least that holds the files.
The number of inodes stays as it is unless INODES is given, and every file keeps
its inode number.

An image file that holds only this volume grows and shrinks with it. A partition
does not, so enlarge the partition first. A power cut loses no file: run
'fsck.s5 -p' afterwards, and resize again.`,
	Examples: []string{"s5 resize --undo resize.undo root.img 100M", "s5 resize root.img 100M:8000", "s5 resize --partition s1 hd.img", "s5 resize -n root.img min"},
	Flags: writingFlags(
		cli.Flag{Name: dryRunKey, Letter: "n", Usage: "say what would change, and write nothing"},
		cli.Flag{Name: cli.ForceFlag.Name, Usage: "grow over other data, or " + cli.ForceFlag.Usage},
		cli.JSONFlag,
	),
	MinOperands: 1, MaxOperands: 2,
	Run: runResize,
}

// A resizer is a run of s5 resize.
type resizer struct {
	*writer
	size   int64 // In bytes. Unless least is set, 0 means all the room.
	least  bool
	inodes int
	// elastic is set if nothing but the end of an image file limits the volume.
	elastic bool
}

func runResize(c *cli.Context) (err error) {
	var r resizer
	if len(c.Operands) > 1 {
		if err := r.parse(c.Operands[1]); err != nil {
			return cli.Usagef("%w", err)
		}
		c.WarnOfFloppySize(r.size)
	}
	if r.writer, err = openWriter(c); err != nil {
		return err
	}
	defer r.target.Close()
	plan, err := r.plan()
	if err != nil {
		return fmt.Errorf("%s: %w; nothing was changed", r.target.Path, err)
	}
	if !c.Bool(dryRunKey) {
		if err := r.write(plan); err != nil {
			return err
		}
	}
	return r.report(plan)
}

func (r *resizer) parse(operand string) (err error) {
	size, inodes, found := strings.Cut(operand, ":")
	if found {
		if r.inodes, err = strconv.Atoi(inodes); err != nil || r.inodes < 1 {
			return fmt.Errorf("%q is not a number of inodes", inodes)
		}
	}
	if r.least = size == "min"; r.least || size == "" && found {
		return nil
	}
	if r.size, err = cli.ParseSize(size, disk.Sector); err == nil && r.size == 0 {
		return fmt.Errorf("no volume has the size %s; 'min' gives the least that holds the files", size)
	}
	return err
}

func (r *resizer) plan() (*edit.Resize, error) {
	f := r.volume.Format()
	room, bounded := locate.Room(r.target.Device, r.place)
	room, r.elastic = max(room, r.volume.Size()), !bounded && !r.target.File.IsRaw()
	if r.size == 0 && !r.least {
		r.size = min(room, f.Offset(s5.MaxBlocks))
	}
	plan, err := r.PlanResize(r.size, r.inodes)
	if err != nil {
		return nil, err
	}
	size := f.Offset(plan.To.Blocks)
	if size > room && !r.elastic {
		return nil, fmt.Errorf("at %v there is room for %d sectors (%s), and the volume would have %d; 's5 scan' shows what follows",
			r.place, room/disk.Sector, cli.FormatSize(room), size/disk.Sector)
	}
	return plan, r.guard(size)
}

// guard keeps a volume from growing over what no table knows of, as on a disk
// of the Seventh Edition. The rest of a partition may hold any junk but a volume.
func (r *resizer) guard(size int64) error {
	from := r.volume.Size()
	if size <= from || r.c.Bool(cli.ForceFlag.Name) {
		return nil
	}
	gained := disk.Section(r.place.Device, from, size-from)
	data, found := firstData(gained)
	if !found {
		return nil
	}
	what := "data that is not its own"
	if others := locate.Scan(disk.Section(r.place.Device, from, r.place.Device.Size()), nil).Volumes; len(others) > 0 && others[0].Place.Offset < size-from {
		what, data = "another volume", others[0].Place.Offset
	} else if r.place.Selector != "" {
		return nil
	}
	return fmt.Errorf("the volume would grow over %s, at byte %d; up to %d sectors are safe, and --force overwrites it",
		what, r.place.Offset+from+data, (from+data)/disk.Sector)
}

// firstData finds the first sector that is not one byte repeated, as those of a
// newly formatted disk are.
func firstData(dev disk.Device) (off int64, found bool) {
	buf := make([]byte, 1<<20)
	for off < dev.Size() {
		off = disk.NextData(dev, off)
		part := buf[:min(int64(len(buf)), dev.Size()-off)]
		disk.Salvage(dev, part, off)
		for sector := range slices.Chunk(part, disk.Sector) {
			if !bytes.Equal(sector[1:], sector[:len(sector)-1]) {
				return off, true
			}
			off += int64(len(sector))
		}
	}
	return 0, false
}

func (r *resizer) write(plan *edit.Resize) error {
	dev, f := r.target.Device, r.volume.Format()
	end := r.place.Offset + f.Offset(plan.To.Blocks)
	filledImage := r.elastic && dev.Size()-(r.place.Offset+r.volume.Size()) < int64(f.BlockSize())
	r.c.CatchInterrupt() // Stopping half way would leave work for fsck.s5.
	if r.elastic && r.place.Offset > 0 && end > dev.Size() {
		// The place ends where the image did, so the plan must be made on a new one.
		err := disk.Grow(dev, end)
		if r.volume = r.volume.On(disk.Section(dev, r.place.Offset, end-r.place.Offset)); err == nil {
			err = r.openEditor()
		}
		if err == nil {
			plan, err = r.PlanResize(f.Offset(plan.To.Blocks), r.inodes)
		}
		if err != nil {
			return cli.About(r.target.Path, err)
		}
	}
	progress := r.c.StartProgress("moving blocks")
	err := plan.Write(progress.Set)
	if progress.Done(); errors.Is(err, edit.ErrUnsound) {
		return r.needsRepair(err)
	}
	if image, ok := dev.(disk.Resizer); ok && err == nil && filledImage && end < dev.Size() {
		err = image.Truncate(end)
	}
	if err != nil {
		return cli.About(r.target.Path, err)
	}
	return r.target.Commit()
}

type sizeJSON struct {
	Bytes  int64    `json:"bytes"`
	Blocks s5.Block `json:"blocks"`
	Inodes s5.Ino   `json:"inodes"`
}

func (r *resizer) report(plan *edit.Resize) error {
	f := r.volume.Format()
	sizeOf := func(g s5.Geometry) sizeJSON { return sizeJSON{f.Offset(g.Blocks), g.Blocks, f.Inodes(g)} }
	from, to := sizeOf(plan.From), sizeOf(plan.To)
	if t := f.Traits(); to.Inodes != from.Inodes && t.ShunnedInodes != 0 && to.Inodes >= t.ShunnedInodes && to.Inodes != t.CheckedInodes {
		r.c.Warnf("warning: the checker of %s is known to work only with fewer than %d inodes, or with %d", f.Dialect(), t.ShunnedInodes, t.CheckedInodes)
	}
	written := from != to && !r.c.Bool(dryRunKey)
	if r.c.Bool(cli.JSONFlag.Name) {
		return r.c.PrintJSON(struct {
			Target     cli.Name `json:"target"`
			From       sizeJSON `json:"from"`
			To         sizeJSON `json:"to"`
			Moved      int      `json:"blocks_moved"`
			FreeBlocks int      `json:"free_blocks"`
			FreeInodes int      `json:"free_inodes"`
			Written    bool     `json:"written"`
		}{cli.Name(r.target.Path), from, to, plan.Moved, plan.FreeBlocks, plan.FreeInodes, written})
	}
	if from == to {
		r.c.Printf("%s: the volume has %s and %d inodes already\n", r.target.Path, cli.FormatSize(to.Bytes), to.Inodes)
		return nil
	}
	verb := "would resize"
	if written {
		verb = "resized"
	}
	r.c.Printf("%s: %s the volume from %s to %s\n", r.target.Path, verb, cli.FormatSize(from.Bytes), cli.FormatSize(to.Bytes))
	r.c.Printf("  blocks: %d of %d bytes, %d free, %d moved\n", to.Blocks, f.BlockSize(), plan.FreeBlocks, plan.Moved)
	r.c.Printf("  inodes: %d, %d free\n", to.Inodes, plan.FreeInodes)
	return nil
}
