package fsck_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/fsck"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

func ExampleCheck() {
	dev := disktest.New(1440 << 10)
	if err := mkfs.Make(dev, nil, mkfs.Options{}); err != nil {
		log.Fatal(err)
	}
	_, _ = dev.WriteAt(make([]byte, 512), 512) // The superblock is gone.

	volume, err := s5.Open(dev, s5.Hints{})
	if err != nil {
		log.Fatal(err)
	}
	report, err := fsck.Check(context.Background(), volume, fsck.Options{Decide: fsck.Yes, Now: time.Now()})
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range report.Problems {
		fmt.Println(p.Code, p.Outcome)
	}
	// Output: superblock-lost repaired
}
