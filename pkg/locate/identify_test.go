package locate_test

import (
	"testing"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/disk/disktest"
	"github.com/s5progs/s5progs/pkg/locate"
	"github.com/s5progs/s5progs/pkg/s5"
)

type meteredDevice struct {
	disk.Device
	bytesRead int
}

func (m *meteredDevice) ReadAt(p []byte, off int64) (int, error) {
	m.bytesRead += len(p)
	return m.Device.ReadAt(p, off)
}

func TestIdentifyQuicklyReadsLittle(t *testing.T) {
	dev := &meteredDevice{Device: disktest.New(64 << 20)}
	if found := locate.IdentifyQuickly(dev); found.Recognised || dev.bytesRead > 1<<20 {
		t.Errorf("found %q in a blank device after reading %d bytes", found.Description, dev.bytesRead)
	}
}

func TestIdentifyQuicklyFindsVolumeWithoutSuperblock(t *testing.T) {
	data := volume(s5.AUX, 1024, 1<<20)
	clear(data[512:1024])
	dev := disktest.FromBytes(data)
	if got, want := locate.IdentifyQuickly(dev), locate.Identify(dev); got != want || !got.Recognised {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
