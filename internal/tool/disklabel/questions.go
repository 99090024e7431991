package disklabel

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/s5progs/s5progs/internal/text/labeltext"
	"github.com/s5progs/s5progs/pkg/label"
)

// headerQuestions are in NetBSD's order, which scripts depend on. The one with
// no key is the count of partitions.
var headerQuestions = []struct{ question, key string }{
	{"Disk type [?]", "type"},
	{"Disk name", "disk"},
	{"Label name", "label"},
	{"Number of partitions", ""},
	{"Sector size (bytes)", "bytes/sector"},
	{"Number of sectors per track", "sectors/track"},
	{"Number of tracks per cylinder", "tracks/cylinder"},
	{"Number of sectors/cylinder", "sectors/cylinder"},
	{"Total number of cylinders", "cylinders"},
	{"Total number of sectors", "total sectors"},
	{"Hardware sectors interleave", "interleave"},
	{"Sector 0 skew, per track", "trackskew"},
	{"Sector 0 skew, per cylinder", "cylinderskew"},
	{"Head switch time (usec)", "headswitch"},
	{"Track seek time (usec)", "track-to-track seek"},
}

func (e *editor) askHeader() (err error) {
	for _, q := range headerQuestions {
		if q.key == "" {
			err = e.ask(q.question, strconv.Itoa(len(e.label.Partitions)), e.setCount)
		} else {
			err = e.askField(q.question, q.key)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (e *editor) askField(question, key string) error {
	field, _ := labeltext.Lookup(key)
	if !field.In(e.label) {
		return nil
	}
	return e.ask(question, field.Format(e.label), func(answer string) error {
		if key == "type" && answer == "?" {
			return errors.New(strings.Join(e.label.System.DiskTypeNames(), "\n"))
		}
		err := field.Parse(e.label, answer)
		if errors.Is(err, labeltext.ErrCut) {
			e.Printf("The name is %v\n", err)
			return nil
		}
		return err
	})
}

func (e *editor) setCount(answer string) error {
	n, err := strconv.Atoi(answer)
	if err != nil || n < 1 || n > e.slots() {
		return fmt.Errorf("give a number from 1 to %d", e.slots())
	}
	for i := n; i < len(e.label.Partitions); i++ {
		if e.label.Partitions[i].Size != 0 {
			return fmt.Errorf("partition %v is in use; give it size 0 first", label.Slot(i))
		}
	}
	e.label.SetPartition(label.Slot(n-1), e.label.Partition(label.Slot(n-1)))
	e.label.Partitions = e.label.Partitions[:n]
	return nil
}

func (e *editor) askPartition(slot label.Slot) error {
	system, p := e.label.System, e.label.Partition(slot)
	err := e.ask("Filesystem type [?]", system.FSTypeName(p.Type), func(answer string) error { return e.setType(&p, answer) })
	if err == nil {
		err = e.ask("Start offset ('x' to start after partition 'x')", e.inUnits(p.Offset), func(answer string) error { return e.setStart(&p, answer) })
	}
	if err == nil {
		err = e.ask("Partition size ('$' for all remaining)", e.inUnits(p.Size), func(answer string) error { return e.setSize(&p, answer) })
	}
	if err != nil {
		return err
	}
	if p.Size == 0 {
		p = label.Partition{}
	}
	e.label.SetPartition(slot, p)
	if e.chaining {
		e.chain()
	}
	e.Printf("%s", labeltext.FormatPartition(e.label, slot, e.unit()))
	return nil
}

func (e *editor) inUnits(n label.Sectors) string {
	megabytes := float64(n) * float64(e.label.SectorSize) / (1 << 20)
	return fmt.Sprintf("%.6gc, %ds, %.6gM", float64(n)/float64(max(e.label.SectorsPerCylinder, 1)), n, megabytes)
}

func (e *editor) setType(p *label.Partition, answer string) error {
	system := e.label.System
	kind, ok := system.ParseFSType(answer)
	switch {
	case answer == "?":
		return errors.New(strings.Join(system.FSTypeNames(), "\n"))
	case !ok:
		return fmt.Errorf("%q is not a file system type; ? lists them", answer)
	}
	p.Type = kind
	return nil
}

func (e *editor) setStart(p *label.Partition, answer string) (err error) {
	var start label.Sectors
	if after, ok := labeltext.ParseSlot(answer, e.slots()); !ok {
		start, err = e.parseAmount(answer)
	} else if start = e.label.Partition(after).End(); e.label.Partition(after).Size == 0 {
		err = fmt.Errorf("partition %v is not in use", after)
	}
	if err == nil {
		p.Offset = start
	}
	return err
}

func (e *editor) setSize(p *label.Partition, answer string) error {
	room := e.label.End() - min(p.Offset, e.label.End())
	if answer == "$" {
		p.Size = room
		return nil
	}
	size, err := e.parseAmount(answer)
	if err == nil {
		p.Size = size
	}
	return err
}

var sectorFraction = regexp.MustCompile(`(?i)^(\d+)\.\d*s?$`)

func (e *editor) parseAmount(answer string) (label.Sectors, error) {
	n, err := labeltext.ParseSectors(e.label, sectorFraction.ReplaceAllString(answer, "$1"))
	if perCylinder := label.Sectors(e.label.SectorsPerCylinder); e.rounding && perCylinder != 0 {
		n = (n + perCylinder - 1) / perCylinder * perCylinder
	}
	if err == nil && n > e.label.End() {
		err = fmt.Errorf("%d sectors are more than the label's %d", n, e.label.End())
	}
	return n, err
}

// chain packs the partitions end to end, from where the first one starts. It
// leaves the raw ones, and those of other systems outside the slice.
func (e *editor) chain() {
	space := e.disk.Space(e.plan.site, e.label)
	var previous *label.Partition
	for i := range e.label.Partitions {
		p := &e.label.Partitions[i]
		_, isRaw := space.Raw[label.Slot(i)]
		foreign := e.plan.base.Partition(label.Slot(i)) == *p && (p.End() <= space.Start || p.Offset >= space.End)
		if isRaw || foreign || p.Size == 0 || p.Type == label.Unused {
			continue
		}
		if previous != nil {
			p.Offset = previous.End()
		}
		previous = p
	}
}
