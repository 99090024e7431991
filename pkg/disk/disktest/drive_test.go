package disktest_test

import (
	"fmt"
	"time"

	"github.com/s5progs/s5progs/pkg/disk/disktest"
)

// Each cylinder takes two turns to read, and the step to the next loses a third.
func ExampleDrive() {
	floppy := disktest.NewDrive(disktest.New(1440<<10), disktest.Floppy())
	_, _ = floppy.ReadAt(make([]byte, floppy.Size()), 0)
	fmt.Println(floppy.Elapsed(), floppy.Seeks())

	// The way back takes 252 ms, and the first sector comes round at 400.
	_, _ = floppy.ReadAt(make([]byte, 512), 0)
	fmt.Println(floppy.Elapsed().Round(time.Millisecond), floppy.Seeks())
	// Output:
	// 47.8s 0
	// 48.211s 1
}
