package disklabel

import (
	"bytes"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/internal/dev/testenv"
	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/label"
	"github.com/s5progs/s5progs/pkg/locate"
)

// A listedTable is one of the tables in a listing that upart made of a real disk.
type listedTable struct {
	kind   string
	sector int64
	// rows has each partition's "start size", in sectors.
	rows map[string]string
}

var (
	tableLine = regexp.MustCompile(`^( *)(\S.*?) at sector (\d+)`)
	rowLine   = regexp.MustCompile(`^( *)(\w+): +X? *(\d+) +(\d+)(.*)`)
	noData    = regexp.MustCompile(`Extended|0xee|Driver|Patches|_map`)
)

// readListing leaves out what lies in RAID volumes, and partitions that hold no data.
func readListing(text string) (tables []*listedTable) {
	open := map[int]*listedTable{} // By indentation.
	for line := range strings.Lines(text) {
		if m := tableLine.FindStringSubmatch(line); m != nil {
			table := &listedTable{kind: m[2], rows: map[string]string{}}
			table.sector, _ = strconv.ParseInt(m[3], 10, 64)
			if outer := open[len(m[1])-1]; !strings.Contains(table.kind, "RAID") && (outer == nil || !strings.Contains(outer.kind, "RAID")) {
				tables = append(tables, table)
			}
			open[len(m[1])] = table
		} else if m := rowLine.FindStringSubmatch(line); m != nil && !noData.MatchString(m[5]) {
			table := open[len(m[1])]
			if _, err := strconv.Atoi(m[2]); err == nil {
				table = open[0] // Logical partitions are indented too.
			}
			table.rows[m[2]] = m[3] + " " + m[4]
		}
	}
	return tables
}

func TestRealDisks(t *testing.T) {
	for _, row := range testenv.CorpusTable(t, "more-label/INDEX.tsv") {
		t.Run(row["disk"], func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "disk")
			testenv.SparseDisk(t, "more-label/"+row["disk"]+".sectors", path)
			dev, err := disk.Open(path, disk.Options{})
			if err != nil {
				t.Fatal(err)
			}
			defer dev.Close()
			sectorSize, _ := strconv.ParseInt(row["sector_size"], 10, 64)
			tables := readListing(string(testenv.Corpus(t, "more-label/"+row["disk"]+".txt")))
			if len(tables) == 0 {
				t.Fatal("the listing has no table")
			}
			for _, table := range tables {
				if strings.HasSuffix(table.kind, "BSD disklabel") {
					checkRoundTrip(t, dev, path, findListed(t, dev, table, sectorSize))
				} else {
					checkPlaces(t, dev, table, sectorSize)
				}
			}
		})
	}
}

func checkPlaces(t *testing.T, dev disk.Device, table *listedTable, sectorSize int64) {
	places, err := locate.Partitions(dev)
	if err != nil {
		t.Error(err)
	}
	for name, want := range table.rows {
		if !slices.ContainsFunc(places, func(p locate.Place) bool {
			if p.Scheme == locate.GPT {
				p.Length -= sectorSize // upart leaves out the last sector, which the disk's own label counts.
			}
			return strings.Contains(strings.ToLower(table.kind), strings.ToLower(string(p.Scheme))) && fmt.Sprint(p.Offset/sectorSize, p.Length/sectorSize) == want
		}) {
			t.Errorf("%s: partition %s (%s) is not listed", table.kind, name, want)
		}
	}
}

func findListed(t *testing.T, dev disk.Device, table *listedTable, sectorSize int64) label.Found {
	d := label.Scan(dev)
	i := slices.IndexFunc(d.Labels, func(f label.Found) bool { return (f.Offset-table.sector*sectorSize)&^disk.Sector == 0 })
	if i < 0 {
		t.Fatalf("the label at sector %d is not found", table.sector)
	}
	f := d.Labels[i]
	for slot := range label.Slot(len(f.Label.Partitions)) {
		e := d.Extent(f.Site, f.Label, slot)
		if got, want := fmt.Sprint(e.Offset/sectorSize, e.Length/sectorSize), table.rows[slot.String()]; got != want && (e.Length != 0 || want != "") {
			t.Errorf("the label at sector %d has %v as %s, want %s", table.sector, slot, got, want)
		}
	}
	return f
}

func checkRoundTrip(t *testing.T, dev disk.Device, path string, f label.Found) {
	command := func(stdin string, args ...string) string {
		var stdout, stderr strings.Builder
		if current, _ := label.Scan(dev).Current(); current.Offset != f.Offset {
			args = append(args, "--partition", strconv.Itoa(f.Slice.Number))
		}
		if status := Tool().Execute(args, strings.NewReader(stdin), &stdout, &stderr); status != 0 {
			t.Errorf("%v: status %d: %s", args, status, &stderr)
		}
		return stdout.String()
	}
	areas := func() (all []byte) {
		for _, o := range append(label.Scan(dev).Labels, label.Found{}) {
			area := make([]byte, 16<<10)
			disk.Salvage(dev, area, max(0, o.Offset-8<<10))
			all = append(all, area...)
		}
		return all
	}
	before := areas()
	for _, text := range []string{command("", path), command("", path, "--json")} {
		if command(text, "--no-sync", "-R", path, "-"); !bytes.Equal(areas(), before) {
			t.Errorf("restoring the label at %v changes the disk", f.Site)
		}
	}
}
