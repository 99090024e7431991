package locate

import "github.com/s5progs/s5progs/pkg/disk"

// A straightened is a dump whose bytes or sectors have been put in order.
type straightened struct {
	disk.Device
	Containers  []Container
	Description string
	Doubt       error
}

var dumpDescriptions = map[Container]string{}

func (straightened) over(dev disk.Device) disk.Device   { return dev }
func (straightened) locate(e disk.Extent) []disk.Extent { return []disk.Extent{e} }

// straighten knows no order yet.
func straighten(disk.Device) (straightened, bool) { return straightened{}, false }
