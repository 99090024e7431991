package disktest_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
)

func ExampleBadSectors() {
	floppy := disktest.BadSectors(disktest.New(360<<10), 3)
	fmt.Printf("%+v\n", disk.Salvage(floppy, make([]byte, 4096), 0))
	// Output: [{Offset:1536 Length:512}]
}

// The data is synced before the mark that vouches for it, so no power cut
// leaves the mark alone.
func ExampleRecorder_PowerCuts() {
	const mark, data = 0, disk.Sector
	dev := disktest.Record(disktest.New(2 * disk.Sector))
	write := func(off int64) error {
		_, err := dev.WriteAt([]byte{1}, off)
		return err
	}
	if err := errors.Join(write(data), dev.Sync(), write(mark)); err != nil {
		log.Fatal(err)
	}

	states, broken := 0, 0
	for _, state := range dev.PowerCuts(1) {
		states++
		if left := state.Bytes(); left[mark] == 1 && left[data] == 0 {
			broken++
		}
	}
	fmt.Println(states, "states,", broken, "broken")
	// Output: 4 states, 0 broken
}
