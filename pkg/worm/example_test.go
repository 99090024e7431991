package worm_test

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"log"
	"strings"
	"time"

	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/worm"
)

func Example() {
	dev := disktest.New(0) // Or an image file, from disk.Open.
	now := time.Date(1989, time.January, 5, 12, 0, 0, 0, time.UTC)
	if _, err := worm.Format(dev, worm.FormatOptions{Label: worm.Label{ID: "lettersa"}, Time: now}); err != nil {
		log.Fatal(err)
	}
	v, err := worm.Open(dev, worm.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, text := range []string{"first draft", "fair copy"} {
		failures, err := v.Write(context.Background(), worm.Batch{
			Files: []worm.Header{{Name: "1989/reply", Size: int64(len(text)), Mode: 0o644, ModTime: now}},
			Open:  func(int) (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(text)), nil },
			Time:  now,
		})
		if err != nil || len(failures) > 0 {
			log.Fatal(err, failures)
		}
	}

	latest, _ := fs.ReadFile(v, "1989/reply")
	then, _ := v.At(1)
	earlier, _ := fs.ReadFile(then, "1989/reply")
	fmt.Printf("%s, after a %s\n", latest, earlier)
	// Output: fair copy, after a first draft
}
