package label_test

import (
	"fmt"

	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/label"
)

// This labels a disk for a VAX, and finds the label without knowing that.
func Example() {
	dev := disktest.New(64 << 20)
	vax, _ := label.LookupMachine("vax")
	site := label.Site{Offset: vax.Position, Machine: vax}

	blank := label.Scan(dev)
	l := blank.Default(site, label.NetBSD)
	l.SetPartition(0, label.Partition{Offset: 16, Size: 20480, Type: label.SystemV})
	for _, problem := range blank.Check(site, l) {
		fmt.Println(problem.Severity, problem.Message)
	}
	if err := blank.Write(site, l); err != nil {
		panic(err)
	}

	d := label.Scan(dev)
	if found, ok := d.Current(); ok && found.Damage == nil {
		fmt.Println(found.Site, found.Machine.Order, d.Extent(found.Site, found.Label, 0))
	}
	// Output: byte 64 LittleEndian {8192 10485760}
}
