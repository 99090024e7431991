package locate

import (
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/worm"
)

func detectWorm(dev disk.Device) (Content, bool) {
	if !worm.Detect(dev) {
		return Content{}, false
	}
	return Content{Description: "a worm volume", Advice: "read it with: worm ls -f", Recognised: true}, true
}
