package disk_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
)

// A change to a part of a disk is recorded, and then taken back.
func Example() {
	image, undoFile := disktest.FromBytes([]byte("boot root swap")), disktest.New(0)
	recorded, err := disk.NewUndo(image, undoFile)
	if err != nil {
		log.Fatal(err)
	}
	_, err = disk.Section(recorded, 5, 4).WriteAt([]byte("ROOT"), 0)
	if err := errors.Join(err, recorded.Finish()); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", image.Bytes())

	if _, err := disk.Rollback(image, undoFile); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", image.Bytes())
	// Output:
	// boot ROOT swap
	// boot root swap
}
