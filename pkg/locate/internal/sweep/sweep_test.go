package sweep

import (
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
)

// lent is a device that counts what is asked of it after it was taken back.
type lent struct {
	disk.Device
	returned atomic.Bool
	late     atomic.Int32
}

func (d *lent) Size() int64 {
	if d.returned.Load() {
		d.late.Add(1)
	}
	return d.Device.Size()
}

// A writer sweeps a new image and then grows it at once.
func TestRunLeavesTheDeviceAlone(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	synctest.Test(t, func(t *testing.T) {
		dev := &lent{Device: disktest.New(0)}
		Run(dev, func(int64) {})
		dev.returned.Store(true)
		if synctest.Wait(); dev.late.Load() > 0 {
			t.Error("a reader used the device after Run had returned")
		}
	})
}
