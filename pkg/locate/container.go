package locate

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/locate/internal/dc42"
	"github.com/s5progs/s5progs/pkg/locate/internal/gunzip"
	"github.com/s5progs/s5progs/pkg/locate/internal/imd"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/worm"
)

// A Container is a kind of file that wraps a disk, and can only be read.
type Container string

// The containers.
const (
	Gzip      Container = "gzip"
	ImageDisk Container = "imd"
	DiskCopy  Container = "dc42"
)

// Description names the container for a message, such as "a gzip file".
func (c Container) Description() string {
	return map[Container]string{Gzip: "a gzip file", ImageDisk: "an ImageDisk file", DiskCopy: "a DiskCopy 4.2 file"}[c]
}

// DetectContainer returns the kind of container that dev is, or "" for a raw
// image. It goes by the contents, and reads little.
func DetectContainer(dev disk.Device) Container {
	var c Container
	switch {
	case gunzip.Detect(dev):
		c = Gzip
	case imd.Detect(dev):
		c = ImageDisk
	case dc42.Detect(dev):
		c = DiskCopy
	}
	if c == "" || isRaw(dev) {
		return ""
	}
	return c
}

// isRaw reports whether dev has structures where a raw image keeps them. It is
// one then, whatever its boot block looks like: a container shifts them all.
func isRaw(dev disk.Device) bool {
	// BSD labels are searched for, and so are found even when shifted.
	aligned := slices.ContainsFunc(LabelExtents(dev), func(e disk.Extent) bool { return e.Offset%disk.Sector == 0 })
	places, _ := Partitions(dev)
	if slices.ContainsFunc(places, func(p Place) bool { return p.Scheme != BSD || aligned }) || worm.Detect(dev) {
		return true
	}
	found, _ := Volumes(dev, s5.Hints{Quick: true})
	return slices.ContainsFunc(found, func(v Volume) bool { return !v.FS.SuperblockLost() })
}

// An Image is the disk inside a container.
type Image struct {
	// Device fails to write, and to read any of BadSectors.
	disk.Device
	// Lenient reads BadSectors too: as the drive read them, or else as zeros.
	Lenient disk.Device
	// Containers are from the outermost inwards.
	Containers []Container
	// BadSectors could not be read when the disk was imaged.
	BadSectors []BadSector
	// Damage, if not nil, says how the container is truncated or corrupt.
	// Device then holds as much as could be unpacked.
	Damage error
	// Warnings are oddities that do not keep the disk from being read.
	Warnings []string
}

// A BadSector is a floppy's sector that an ImageDisk file has no good copy of.
type BadSector struct {
	// Extent is where it belongs in the Image.
	disk.Extent
	Cylinder, Head, Number int
	// HasData is set if it was read, but with a wrong checksum.
	HasData bool
}

// UnpackOptions are for Unpack.
type UnpackOptions struct {
	// Scratch returns an empty device that grows when written, and that must
	// outlive the Image. It is called at most once, for a gzip file that holds
	// more than 3 MiB besides blank space. If it is nil, such a file is refused.
	Scratch func() (disk.Device, error)
	// Progress, if not nil, is told how much of a gzip file has been read.
	Progress func(done, total int64)
}

var gzipLimits = gunzip.Limits{Size: 16 << 30, Scratch: 1 << 30, Ratio: 100}

// Unpack opens the container that dev is, and a floppy's container within a
// gzip file as well. It fails if dev is a raw image.
func Unpack(dev disk.Device, opts UnpackOptions) (*Image, error) {
	image := &Image{Device: dev}
	c := DetectContainer(dev)
	if c == "" {
		return nil, errors.New("not a gzip, ImageDisk or DiskCopy 4.2 file")
	}
	if c == Gzip {
		if err := image.gunzip(opts); err != nil {
			return nil, err
		}
		c = DetectContainer(image.Device)
	}
	var err error
	switch c {
	case ImageDisk:
		err = image.openImageDisk()
	case DiskCopy:
		err = image.openDiskCopy()
	}
	if err != nil {
		return nil, err
	}
	return image, nil
}

func (i *Image) enter(c Container, inner disk.Device, damage error) {
	i.Containers, i.Device, i.Lenient, i.Damage = append(i.Containers, c), inner, inner, cmp.Or(i.Damage, damage)
}

func (i *Image) gunzip(opts UnpackOptions) error {
	if opts.Scratch == nil {
		opts.Scratch = func() (disk.Device, error) { return nil, errors.New("none was given") }
	}
	f, err := gunzip.Unpack(i.Device, gunzip.Options{Limits: gzipLimits, Scratch: opts.Scratch, Progress: func(done int64) {
		if opts.Progress != nil {
			opts.Progress(done, i.Size())
		}
	}})
	if err == nil {
		i.enter(Gzip, f.Device, f.Damage)
	}
	return err
}

func (i *Image) openImageDisk() error {
	f, err := imd.Open(i.Device)
	if err != nil {
		return err
	}
	i.enter(ImageDisk, f.Device, f.Damage)
	i.Lenient = f.Lenient
	for _, s := range f.Bad {
		i.BadSectors = append(i.BadSectors, BadSector{s.Extent, s.Cylinder, s.Head, s.Number, s.HasData()})
	}
	if f.Strays > 0 {
		i.Warnings = append(i.Warnings, fmt.Sprintf("sectors left out because their numbers or sizes do not fit the disk's format: %d", f.Strays))
	}
	return nil
}

func (i *Image) openDiskCopy() error {
	f, err := dc42.Open(i.Device)
	if err != nil {
		return err
	}
	i.enter(DiskCopy, f.Device, f.Damage)
	if f.Stale {
		i.Warnings = append(i.Warnings, "the DiskCopy checksum is wrong: the file is damaged, or an emulator has written to it")
	}
	return nil
}

// content says what the containers are, and what is in them.
func (i *Image) content(hints s5.Hints) Content {
	c := identify(i.Device, hints)
	for _, container := range slices.Backward(i.Containers) {
		c.Description = container.Description() + " that contains " + c.Description
	}
	switch {
	case DetectContainer(i.Device) != "":
		c.Advice = "'s5 convert' takes off one layer of gzip"
	case c.Advice == useDdrescue:
		c.Advice = "'s5 convert' lists them"
	}
	return c
}
