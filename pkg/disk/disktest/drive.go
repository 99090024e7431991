package disktest

import (
	"sync"
	"time"

	"github.com/s5progs/s5progs/pkg/disk"
)

// Mechanics describes a drive with one arm, no buffer and no skew.
type Mechanics struct {
	// Sectors is how many of 512 bytes a track has, and Heads how many tracks
	// a cylinder has.
	Sectors, Heads int64
	// Rotation is the time of one turn.
	Rotation time.Duration
	// A seek takes Settle, and Step for each cylinder.
	Settle, Step time.Duration
}

// Floppy returns the mechanics of a 1.44 MB drive.
func Floppy() Mechanics {
	return Mechanics{Sectors: 18, Heads: 2, Rotation: 200 * time.Millisecond, Settle: 15 * time.Millisecond, Step: 3 * time.Millisecond}
}

// DiskOf1990 returns the mechanics of a SCSI disk that turns 3,600 times a
// minute. At 500 MB it has 1,200 cylinders, and an average seek of 16 ms.
func DiskOf1990() Mechanics {
	return Mechanics{Sectors: 54, Heads: 15, Rotation: time.Minute / 3600, Settle: 4 * time.Millisecond, Step: 30 * time.Microsecond}
}

// A Drive counts the time that its reads and writes would take, without
// spending it. The host is taken to need no time between them.
type Drive struct {
	disk.Device
	mechanics Mechanics

	mu       sync.Mutex
	cylinder int64
	clock    int64 // In the time that a sector takes to pass the head.
	seeks    int
}

// NewDrive returns dev in a drive whose head is at its start.
func NewDrive(dev disk.Device, m Mechanics) *Drive { return &Drive{Device: dev, mechanics: m} }

// ReadAt implements io.ReaderAt.
func (d *Drive) ReadAt(p []byte, off int64) (int, error) {
	d.charge(off, len(p))
	return d.Device.ReadAt(p, off)
}

// WriteAt implements io.WriterAt.
func (d *Drive) WriteAt(p []byte, off int64) (int, error) {
	d.charge(off, len(p))
	return d.Device.WriteAt(p, off)
}

// Elapsed returns the time charged so far for seeks, rotation and transfer.
func (d *Drive) Elapsed() time.Duration {
	d.mu.Lock()
	defer d.mu.Unlock()
	return time.Duration(d.clock) * d.mechanics.Rotation / time.Duration(d.mechanics.Sectors)
}

// Seeks returns how often the arm has moved, other than on to the next cylinder.
func (d *Drive) Seeks() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.seeks
}

func (d *Drive) charge(off int64, length int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	m, end := d.mechanics, min(off+int64(length), d.Size())
	for sector := max(0, off) / disk.Sector; length > 0 && sector*disk.Sector < end; sector++ {
		d.seek(sector / (m.Sectors * m.Heads))
		wait := (sector - d.clock%m.Sectors + m.Sectors) % m.Sectors
		d.clock += wait + 1
	}
}

func (d *Drive) seek(cylinder int64) {
	m, distance := d.mechanics, cylinder-d.cylinder
	if distance == 0 {
		return
	}
	if distance != 1 {
		d.seeks++
	}
	travel := m.Settle + time.Duration(max(distance, -distance))*m.Step
	d.cylinder = cylinder
	d.clock += int64((travel*time.Duration(m.Sectors) + m.Rotation - 1) / m.Rotation)
}
