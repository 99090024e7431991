package rescue

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/internal/extent"
	"github.com/s5progs/s5progs/internal/occupancy"
	"github.com/s5progs/s5progs/internal/printable"
	"github.com/s5progs/s5progs/internal/sysv"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/locate"
)

var (
	systemTypes = regexp.MustCompile(`(?i)swap|dump|boot|alternate|driver|partition_map|patches|free`)
	// These tables have no types, and their systems go by number.
	systemNumbers = map[locate.Scheme][]string{locate.Divvy: {"d1", "d6"}, locate.VHB: {"0", "1"}}
)

// isSystemOwn reports whether a partition is meant for swap, boot code or the like.
func isSystemOwn(p locate.Place) bool {
	return systemTypes.MatchString(p.Type) || strings.Contains(strings.ToLower(p.Name), "swap") || slices.Contains(systemNumbers[p.Scheme], p.Selector)
}

// findAreas lists the partitions that hold no volume, and whatever is not blank
// between them and the volumes.
func (r *rescue) findAreas(volumes []source, partitions []locate.Place) {
	tables := locate.TableExtents(r.Disk)
	var known []disk.Extent
	for _, v := range volumes {
		known = append(known, v.extent())
	}
	for _, p := range partitions {
		// One that merely contains others, such as the whole disk, is no news.
		if p.Length == 0 || slices.ContainsFunc(known, func(e disk.Extent) bool { return extent.Inside(p.Extent, e) }) ||
			slices.ContainsFunc(volumes, func(v source) bool { return extent.Inside(disk.Extent{Offset: v.place.Offset, Length: 1}, p.Extent) }) ||
			slices.ContainsFunc(partitions, func(q locate.Place) bool {
				return q.Length > 0 && q.Length < p.Length && extent.Inside(q.Extent, p.Extent)
			}) {
			continue
		}
		known = append(known, p.Extent)
		r.addPartition(p, tables)
	}
	for _, spares := range sysv.Spares(r.Disk) {
		known = append(known, spares.Reserved...)
	}
	known = append(append(known, tables...), disk.Extent{Offset: r.Disk.Size()})
	slices.SortFunc(known, func(a, b disk.Extent) int { return cmp.Compare(a.Offset, b.Offset) })
	var at int64
	for _, e := range known {
		if end := min(e.Offset, r.Disk.Size()); end > at {
			r.addGap(disk.Extent{Offset: at, Length: end - at})
		}
		at = max(at, e.End())
	}
	slices.SortStableFunc(r.summary.Areas, func(a, b Area) int { return cmp.Compare(a.Offset, b.Offset) })
}

func (r *rescue) addPartition(p locate.Place, tables []disk.Extent) {
	area := newArea(p.Extent, p.Device)
	area.Partition, area.Type = cli.Name(p.Selector), cli.Name(cmp.Or(p.Type, p.Name))
	hasTable := slices.ContainsFunc(tables, func(e disk.Extent) bool { return extent.Inside(e, p.Extent) })
	switch kept := occupancy.Reserved(r.Disk, p.Extent); {
	case area.Blank && p.End() > r.Disk.Size():
		area.Holds, area.Blank, area.MayHoldFiles = "nothing before the image ends", false, !isSystemOwn(p)
	case !isSystemOwn(p):
		area.MayHoldFiles = !area.Blank
	case kept != "" || hasTable:
		area.Holds, area.MayHoldFiles = cmp.Or(kept, "the partition table"), false
	}
	area.Command = fmt.Sprintf("s5 convert %s %s area-%d.img", p.Flag(), r.operand(), p.Offset)
	r.summary.Areas = append(r.summary.Areas, area)
}

func (r *rescue) addGap(e disk.Extent) {
	if area := newArea(e, disk.Section(r.Disk, e.Offset, e.Length)); !area.Blank {
		area.Command = fmt.Sprintf("s5 convert --offset %d %s - | head -c %d > area-%[1]d.img", e.Offset, r.operand(), e.Length)
		r.summary.Areas = append(r.summary.Areas, area)
	}
}

func newArea(e disk.Extent, dev disk.Device) Area {
	area := Area{Kind: "area", Offset: e.Offset, Size: e.Length, Holds: "nothing: it is blank", Blank: isAllBlank(dev)}
	if area.Blank {
		return area
	}
	area.Holds = "data of no known format"
	if content := locate.IdentifyQuickly(dev); content.Recognised {
		area.Holds, area.MayHoldFiles = content.Description, true
	}
	return area
}

// isAllBlank reports whether every sector holds a formatter's short pattern.
func isAllBlank(dev disk.Device) bool {
	const period = 12
	buf := make([]byte, 256<<10)
	for off := int64(0); ; off += int64(len(buf)) {
		if off = disk.NextData(dev, off); off >= dev.Size() {
			return true
		}
		part := buf[:min(int64(len(buf)), dev.Size()-off)]
		disk.Salvage(dev, part, off)
		for s := range slices.Chunk(part, disk.Sector) {
			if len(s) > period && !bytes.Equal(s[period:], s[:len(s)-period]) {
				return false
			}
		}
	}
}

// operand returns the target as a shell command would name it.
func (r *rescue) operand() string {
	if r.Target != "-" && strings.HasPrefix(r.Target, "-") {
		return printable.ShellWord("./"+r.Target) + r.TargetFlags
	}
	return printable.ShellWord(r.Target) + r.TargetFlags
}
