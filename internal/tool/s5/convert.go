package s5

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/locate"
)

func convertCommand() cli.Command {
	return cli.Command{
		Name:     "convert",
		Summary:  "write out a gzip, ImageDisk or DiskCopy file as a raw image",
		Synopsis: []string{"[FLAG...] SOURCE OUTPUT"},
		Description: `
Every command reads these files, but only a raw image can be changed. OUTPUT is
a new file, or - for standard output. With --partition or --offset, only that
place is written, without any spare sectors, and SOURCE may be raw.

Sectors that could not be read when the disk was imaged are listed, and hold
what the drive made of them, or else zeros. They make the exit status 1, as does
a truncated or corrupt SOURCE; OUTPUT then has all that could be saved.`,
		Examples: []string{
			"s5 convert floppy.imd floppy.img",
			"s5 convert --partition 2 unixpc.img root.img",
		},
		Flags: slices.Concat(cli.PlaceFlags, []cli.Flag{
			{Name: "force", Usage: "replace OUTPUT if it exists"}, cli.JSONFlag, cli.NoSyncFlag,
		}),
		MinOperands: 2, MaxOperands: 2,
		Run: runConvert,
	}
}

type conversion struct {
	Source     cli.Name           `json:"source"`
	Output     cli.Name           `json:"output"`
	Containers []locate.Container `json:"containers"`
	Size       int64              `json:"size"`
	Unreadable []lostSector       `json:"unreadable"`
	Damage     string             `json:"damage,omitempty"`
}

type lostSector struct {
	Offset int64 `json:"offset"`
	Length int64 `json:"length"`
	// HasData is set if the output has what the drive read, and not zeros.
	HasData bool `json:"has_data"`
	*floppyAddress
}

type floppyAddress struct {
	Cylinder int `json:"cylinder"`
	Head     int `json:"head"`
	Sector   int `json:"sector"`
}

func runConvert(c *cli.Context) error {
	source, output := c.Operands[0], c.Operands[1]
	if output == "-" && (c.Bool(cli.JSONFlag.Name) || c.StdoutIsTerminal()) {
		return cli.Usagef("the image can go to standard output only if that is redirected, and without --json")
	}
	t, err := c.OpenDamaged(source, cli.Read)
	if err != nil {
		return err
	}
	defer t.Close()
	v := &conversion{Source: cli.Name(source), Output: cli.Name(output), Containers: []locate.Container{}, Unreadable: []lostSector{}}
	from, err := v.choose(c, t)
	if err != nil {
		return err
	}
	if output == "-" {
		err = v.copy(context.Background(), c, c.Stdout, from)
	} else {
		err = writeImage(c, source, output, func(w io.Writer) error { return v.copy(c.CatchInterrupt(), c, w, from) })
	}
	if err != nil {
		return err
	}
	return v.report(c)
}

// choose returns what to copy, and notes what is known to be wrong with it.
func (v *conversion) choose(c *cli.Context, t *cli.Target) (disk.Device, error) {
	image, packed := t.Device.(*locate.Image)
	if packed {
		t.Device, v.Containers = image.Lenient, image.Containers
	}
	place, chosen, err := c.ChosenPlace(t)
	switch {
	case err != nil:
		return nil, err
	case !packed && !chosen:
		content := locate.Identify(t.Device)
		return nil, fmt.Errorf("%s: not a gzip, ImageDisk or DiskCopy 4.2 file; a raw image needs no converting\nit holds %s",
			t.Path, strings.TrimSuffix(content.Description+"; "+content.Advice, "; "))
	case !packed:
		return place.Device, nil
	case image.Damage != nil && image.Size() == 0:
		return nil, fmt.Errorf("%s: %w; there is nothing to save", t.Path, image.Damage)
	case image.Damage != nil:
		v.Damage = image.Damage.Error()
	}
	for _, s := range image.BadSectors {
		if from, to := max(s.Offset, place.Offset), min(s.End(), place.End()); from < to {
			v.Unreadable = append(v.Unreadable, lostSector{from - place.Offset, to - from, s.HasData, &floppyAddress{s.Cylinder, s.Head, s.Number}})
		}
	}
	return place.Device, nil
}

func (v *conversion) copy(ctx context.Context, c *cli.Context, w io.Writer, from disk.Device) error {
	progress := c.StartProgress("converting")
	defer progress.Done()
	for buffer := make([]byte, 256<<10); v.Size < from.Size(); v.Size += int64(len(buffer)) {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		buffer = buffer[:min(int64(len(buffer)), from.Size()-v.Size)]
		for _, e := range disk.Salvage(from, buffer, v.Size) {
			v.Unreadable = append(v.Unreadable, lostSector{Offset: e.Offset, Length: e.Length})
		}
		if _, err := w.Write(buffer); err != nil {
			return err
		}
		progress.Set(v.Size, from.Size())
	}
	return nil
}

func (v *conversion) report(c *cli.Context) error {
	say := c.Printf
	if v.Output == "-" {
		say = c.Notef
	}
	if c.Bool(cli.JSONFlag.Name) {
		if err := c.PrintJSON(v); err != nil {
			return err
		}
	} else {
		for _, s := range v.Unreadable {
			say("%v\n", s)
		}
		if v.Output != "-" {
			say("%v: a raw image of %s (%d bytes)\n", v.Output, cli.FormatSize(v.Size), v.Size)
		}
	}
	var errs []error
	if len(v.Unreadable) > 0 {
		errs = append(errs, fmt.Errorf("%v: unreadable sectors: %d; a raw image cannot mark them, so keep the list", v.Source, len(v.Unreadable)))
	}
	if v.Damage != "" {
		errs = append(errs, fmt.Errorf("%v: %s; what could be read is saved, and fsck.s5 -n checks it", v.Source, v.Damage))
	}
	return errors.Join(errs...)
}

func (s lostSector) String() string {
	text := fmt.Sprintf("unreadable: %d bytes at byte %d", s.Length, s.Offset)
	if s.floppyAddress != nil {
		text += fmt.Sprintf(" (cylinder %d, head %d, sector %d)", s.Cylinder, s.Head, s.Sector)
	}
	if s.HasData {
		return text + ": written as read, with a data error"
	}
	return text + ": written as zeros"
}
