package locate

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/s5progs/s5progs/pkg/disk"
)

// Repack writes the ImageDisk or DiskCopy file that the disk is in again, with
// the raw image that it reads from raw as its contents. All else is kept, even
// the order of a dump that was put straight, but not any compression.
func (i *Image) Repack(w io.Writer, raw io.Reader) error {
	const largest = 1 << 24 // As far as three bytes count.
	switch {
	case i.dump.Repack == nil:
		return errors.New("it is not an ImageDisk or DiskCopy 4.2 file")
	case i.Damage != nil:
		return i.Damage
	case i.dump.Size() > largest:
		return fmt.Errorf("its disk has more than %d MiB, and so is no floppy", largest>>20)
	}
	contents, err := io.ReadAll(io.LimitReader(raw, i.Size()+1))
	switch length := int64(len(contents)); {
	case err != nil:
		return err
	case length > i.Size():
		return fmt.Errorf("its disk has %d bytes, and the raw image has more", i.Size())
	case length < i.Size():
		return fmt.Errorf("its disk has %d bytes, and the raw image has %d", i.Size(), length)
	case i.order != nil:
		if contents, err = i.disorder(contents); err != nil {
			return err
		}
	}
	return i.dump.Repack(w, contents)
}

// disorder returns the dump that would be put straight as contents. It learns
// where each byte comes from by straightening dumps of their own offsets.
func (i *Image) disorder(contents []byte) ([]byte, error) {
	dump, digits, from := make([]byte, i.dump.Size()), make([]byte, len(contents)), make([]int32, len(contents))
	for shift := 0; shift < 24; shift += 8 {
		for at := range dump {
			dump[at] = byte(at >> shift)
		}
		if err := disk.ReadFull(i.order.over(disk.ReadOnly(bytes.NewReader(dump), i.dump.Size())), digits, 0); err != nil {
			return nil, err
		}
		for at, digit := range digits {
			from[at] |= int32(digit) << shift
		}
	}
	err := disk.ReadFull(cmp.Or(i.dump.Lenient, i.dump.Device), dump, 0)
	for at, b := range contents {
		dump[from[at]] = b
	}
	return dump, err
}
