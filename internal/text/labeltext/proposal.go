package labeltext

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/label"
)

// A Proposal is a short protofile with comments. It leaves out the size of the
// disk and the raw partitions, which Build supplies for whichever machine.
type Proposal struct {
	label  *label.Label
	header []Field
	rows   []proposedRow
	notes  []string
}

type proposedRow struct {
	partitionReport
	Note string `json:"note"`
	slot label.Slot
}

// NewProposal starts from a first label, and takes the names and the shape of a
// cylinder from model, unless that is nil.
func NewProposal(base, model *label.Label, notes []string) *Proposal {
	p := &Proposal{label: base.Clone(), notes: notes}
	var keys []string
	if model != nil {
		keys = []string{"type", "disk", "label", "duid", keyPerTrack, keyTracks}
	}
	for _, key := range keys {
		if f, _ := Lookup(key); f.In(model) && f.In(base) && f.Parse(p.label, f.Format(model)) == nil {
			p.header = append(p.header, f)
		}
	}
	if f, _ := Lookup(keySectorSize); base.SectorSize != disk.Sector {
		p.header = append(p.header, f)
	}
	return p
}

// Add adds a partition.
func (p *Proposal) Add(slot label.Slot, partition label.Partition, note string) {
	p.label.SetPartition(slot, partition)
	p.rows = append(p.rows, proposedRow{newPartitionReport(p.label, slot), note, slot})
}

func (p *Proposal) String() string {
	var b strings.Builder
	for _, f := range p.header {
		fmt.Fprintf(&b, "%s: %s\n", f.Key, f.Format(p.label))
	}
	b.WriteString(columnHeads)
	for _, r := range p.rows {
		columns, _, _ := strings.Cut(FormatPartition(p.label, r.slot, InSectors), " #")
		fmt.Fprintf(&b, "%s # %s\n", strings.TrimSuffix(columns, "\n"), r.Note)
	}
	for _, note := range p.notes {
		fmt.Fprintf(&b, "# %s\n", note)
	}
	return b.String()
}

// MarshalJSON returns the same protofile as JSON.
func (p *Proposal) MarshalJSON() ([]byte, error) {
	object := map[string]any{"format_version": formatVersion, "partitions": p.rows, "notes": append([]string{}, p.notes...)}
	for _, f := range p.header {
		if object[f.jsonKey] = f.Format(p.label); f.blank == "0" && f.Key != "type" {
			object[f.jsonKey] = json.Number(f.Format(p.label))
		}
	}
	return json.Marshal(object)
}
