package labeltext

import (
	"encoding/binary"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/s5progs/s5progs/pkg/label"
)

// A Remark is an error or a warning about one line.
type Remark struct {
	Line    int
	Message string
}

func (r Remark) Error() string { return fmt.Sprintf("line %d: %s", r.Line, r.Message) }

// Remarks is an error made of several.
type Remarks []Remark

// maxRemarks keeps the wrong file from flooding the screen.
const maxRemarks = 20

// Addf appends a remark, unless there are too many.
func (list *Remarks) Addf(line int, format string, args ...any) {
	if len(*list) < maxRemarks {
		*list = append(*list, Remark{line, fmt.Sprintf(format, args...)})
	}
}

func (list Remarks) Error() string {
	lines := make([]string, len(list))
	for i, r := range list {
		lines[i] = r.Error()
	}
	return strings.Join(lines, "\n")
}

// Err returns the list in order of line, or nil if it is empty.
func (list Remarks) Err() error {
	if len(list) == 0 {
		return nil
	}
	slices.SortStableFunc(list, func(a, b Remark) int { return a.Line - b.Line })
	return list
}

// A Draft is a description of a label that has been read, but whose values get
// their meaning only from the disk that it is for.
type Draft struct {
	// Origin is what the description says of the label that it was made from.
	Origin Origin

	header map[string]setting // By JSON key.
	count  setting
	rows   []row
	wishes []wish

	errs, warnings Remarks
}

// An Origin says what kind of label a description is of, and where it was.
type Origin struct {
	System    label.System
	HasSystem bool
	Classic   bool
	// SectorSize is 0 unless the description gives it.
	SectorSize uint16
	// Order is nil unless Offset is known.
	Order  binary.ByteOrder
	Offset int64
}

// A setting is a value as it was written. Its line is 0 if it is absent.
type setting struct {
	line int
	text string
}

// A row describes a partition.
type row struct {
	line         int
	letter       string
	size, offset string
	// words are the type and its columns, in the text form.
	words []string
	// named holds the same by key, in JSON.
	named map[string]string
}

var countKey = regexp.MustCompile(`(?i)^(\S+)\s+partitions?$`)

// Read reads the text form, JSON or OpenBSD's template. Build reports the lines
// that are wrong.
func Read(text string) (*Draft, error) {
	d := &Draft{header: map[string]setting{}}
	if strings.HasPrefix(strings.TrimSpace(text), "{") {
		if err := d.readJSON(text); err != nil {
			return nil, err
		}
	} else {
		number := 0
		for line := range strings.Lines(text) {
			number++
			d.readLine(number, line)
		}
	}
	if len(d.wishes) > 0 && len(d.rows) > 0 {
		d.errs.Addf(d.wishes[0].line, "a line of OpenBSD's template cannot be mixed with lettered partitions")
	} else if d.count.line == 0 && len(d.rows)+len(d.wishes) == 0 {
		d.errs.Addf(max(strings.Count(text, "\n"), 1), "the text ends without a list of partitions")
	}
	return d, nil
}

func (d *Draft) readLine(number int, line string) {
	line, _, _ = strings.Cut(line, "#")
	if line = strings.TrimSpace(line); line == "" || d.readWish(number, line) {
		return
	}
	key, text, hasColon := strings.Cut(line, ":")
	key, text = strings.TrimSpace(key), strings.TrimSpace(text)
	switch count := countKey.FindStringSubmatch(key); {
	case !hasColon:
		d.errs.Addf(number, "%s has no colon", quote(line))
	case count != nil:
		d.count = setting{number, count[1]}
	case len(key) == 1:
		words := strings.Fields(text)
		if len(words) < 3 {
			d.errs.Addf(number, "partition %s needs a size, an offset and a type", key)
			return
		}
		d.addRow(row{line: number, letter: key, size: words[0], offset: words[1], words: words[2:]})
	default:
		d.set(number, key, text)
	}
}

// maxRows is far more than any label has, repeats included.
const maxRows = 1000

func (d *Draft) addRow(r row) {
	if len(d.rows) == maxRows {
		d.errs.Addf(r.line, "more than %d partitions", maxRows)
		return
	}
	d.rows = append(d.rows, r)
}

func (d *Draft) set(line int, key, text string) {
	f, ok := Lookup(key)
	if !ok {
		d.errs.Addf(line, "%s is not a field of a label", quote(key))
		return
	}
	if earlier, ok := d.header[f.jsonKey]; ok {
		d.warnings.Addf(line, "%s replaces the one on line %d", key, earlier.line)
	}
	d.header[f.jsonKey] = setting{line, text}
	if f.Key == keySectorSize {
		d.Origin.SectorSize, _ = parseNumber[uint16](text)
	}
	if f.layouts == wide {
		d.Origin.System, d.Origin.HasSystem = label.OpenBSD, true
	}
}

// given returns the setting for a key of the text form.
func (d *Draft) given(key string) (setting, bool) {
	f, _ := Lookup(key)
	s, ok := d.header[f.jsonKey]
	return s, ok
}

func (d *Draft) has(key string) bool {
	_, ok := d.given(key)
	return ok
}

// isFull reports whether the draft has all the geometry that NetBSD requires.
func (d *Draft) isFull() bool {
	return d.has(keySectorSize) && d.has(keyPerTrack) && d.has(keyTracks) && d.has(keyCylinders)
}

// HasSize reports whether the draft says how large its disk is.
func (d *Draft) HasSize() bool {
	total, given := d.given(keyTotal)
	return given && total.text != "*" || !given && d.isFull()
}

// ListsS5 reports whether the draft gives a sector as the offset of a System V partition.
func (d *Draft) ListsS5(sector int64) bool {
	return slices.ContainsFunc(d.rows, func(r row) bool {
		kind, _, _ := splitType(label.NetBSD, r.words)
		return r.offset == fmt.Sprint(sector) && kind == label.SystemV
	})
}
