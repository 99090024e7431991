package mkfs

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/pkg/disk"
)

// readBoot takes a file that is longer than a boot block for the start of the
// disk, as far as it reaches.
func (r *request) readBoot(s *site) error {
	if !r.c.IsSet("boot") {
		return nil
	}
	var room int64
	if !s.isPartition() {
		room = s.place.Offset
	}
	boot, err := readBoot(r.c.String("boot"), r.bootSize(), room)
	if r.opts.Boot = boot; int64(len(boot)) > r.bootSize() {
		before := min(int64(len(boot)), room)
		s.front, r.opts.Boot = disk.ReadOnly(bytes.NewReader(boot), before), boot[before:]
	}
	return err
}

// readBoot returns a raw boot program, or the text and data of a COFF one, for a
// boot block with room bytes before it.
func readBoot(path string, block, room int64) ([]byte, error) {
	const longest = 17 << 20
	file, err := os.Open(path)
	if err != nil {
		return nil, cli.About(path, err)
	}
	defer file.Close()
	boot, err := io.ReadAll(io.LimitReader(file, longest+1))
	if order := coffOrder(boot); err == nil && order != nil {
		boot, err = loadCOFF(boot, order)
	}
	switch limit := min(room+block, longest); {
	case err != nil || int64(len(boot)) <= limit:
	case room > 0:
		err = fmt.Errorf("it is too long for the boot area, which has %d bytes with the boot block", limit)
	default:
		err = fmt.Errorf("it is too long for the boot block, which has %d bytes; outside a partition, --offset makes room before the volume", block)
	}
	return boot, cli.About(path, err)
}

const coffHeader, coffSection = 20, 40

// coffOrder returns nil unless the file is COFF for the 286, 386, VAX, 68k or
// WE 32000, with a believable header.
func coffOrder(file []byte) binary.ByteOrder {
	const mostSections = 16
	magics := []uint16{0o512, 0o514, 0o520, 0o521, 0o522, 0o560, 0o562, 0o570, 0o575}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if len(file) >= coffHeader+coffSection && slices.Contains(magics, order.Uint16(file)) && order.Uint16(file[2:])-1 < mostSections {
			return order
		}
	}
	return nil
}

var errCutCOFF = errors.New("it is a COFF file that is cut short")

func loadCOFF(file []byte, order binary.ByteOrder) (image []byte, err error) {
	const textOrData = 0x20 | 0x40
	at := coffHeader + int(order.Uint16(file[16:]))
	for range order.Uint16(file[2:]) {
		if at+coffSection > len(file) {
			return nil, errCutCOFF
		}
		size, start, flags := int64(order.Uint32(file[at+16:])), int64(order.Uint32(file[at+20:])), order.Uint32(file[at+36:])
		if at += coffSection; flags&textOrData == 0 {
			continue
		}
		if start+size > int64(len(file)) {
			return nil, errCutCOFF
		}
		image = append(image, file[start:start+size]...)
	}
	return image, nil
}
