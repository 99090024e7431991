package labeltext

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/s5progs/s5progs/pkg/label"
)

// Keys that are printed, but say nothing of what to write.
var (
	outputKeys    = []string{"target", "state", "problems", "other_labels", "written", "current", "notes"}
	rowOutputKeys = []string{"byte_offset", "byte_length", "note"}
	rowKeys       = []string{"letter", "size", "offset", "fstype", "fstype_number", "fsize", "bsize", "frag", "cpg"}
)

// A jsonReader walks a document and knows which line it is on.
type jsonReader struct {
	*json.Decoder
	text    string
	counted int64
	lines   int
}

func (r *jsonReader) line() int {
	r.lines += strings.Count(r.text[r.counted:r.InputOffset()], "\n")
	r.counted = r.InputOffset()
	return r.lines + 1
}

// each calls element for everything in the object or list that comes next.
func (r *jsonReader) each(open json.Delim, element func() error) error {
	if token, err := r.Token(); err != nil || token != open {
		return cmp.Or(err, fmt.Errorf("expected %v", open))
	}
	for r.More() {
		if err := element(); err != nil {
			return err
		}
	}
	_, err := r.Token()
	return err
}

func (r *jsonReader) members(member func(key string) error) error {
	return r.each('{', func() error {
		key, err := r.Token()
		if err != nil || r.skipNull() {
			return err
		}
		return member(strings.ToLower(fmt.Sprint(key)))
	})
}

// skipNull passes over the value of the key just read if that is null, which
// means the same as leaving the key out.
func (r *jsonReader) skipNull() bool {
	if !strings.HasPrefix(strings.TrimLeft(r.text[r.InputOffset():], ": \t\r\n"), "null") {
		return false
	}
	_, _ = r.Token() // The syntax has been checked.
	return true
}

// value returns the next value as the text form would spell it.
func (r *jsonReader) value() (string, error) {
	var raw json.RawMessage
	if err := r.Decode(&raw); err != nil {
		return "", err
	}
	list := []json.RawMessage{raw}
	if raw[0] == '[' {
		list = nil
		_ = json.Unmarshal(raw, &list)
	}
	words := make([]string, len(list))
	for i, element := range list {
		words[i] = strings.TrimSuffix(string(element), ".0")
		_ = json.Unmarshal(element, &words[i]) // Only a string needs unquoting.
	}
	return strings.Join(words, " "), nil
}

func (d *Draft) readJSON(text string) error {
	var whole json.RawMessage
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(text), &whole)); ok {
		return Remarks{{strings.Count(text[:max(syntax.Offset-1, 0)], "\n") + 1, "bad JSON: " + syntax.Error()}}
	}
	r := &jsonReader{Decoder: json.NewDecoder(strings.NewReader(text)), text: text}
	origin := map[string]string{}
	err := r.members(func(key string) error {
		if key == "partitions" {
			return r.each('[', func() error { return d.readJSONRow(r) })
		}
		line := r.line()
		value, err := r.value()
		switch key {
		case "format_version":
			if err == nil && value != strconv.Itoa(formatVersion) {
				return fmt.Errorf("format_version is %s, which needs a newer disklabel", quote(value))
			}
		case "slots":
			d.count = setting{line, value}
		case "system", "layout", "byte_order", "label_offset", "mbr_partition", "gpt_partition", "apple_partition":
			origin[key] = value
		default:
			if !slices.Contains(outputKeys, key) {
				d.set(line, key, value)
			}
		}
		return err
	})
	if err != nil {
		return Remarks{{r.line(), err.Error()}}
	}
	d.Origin.read(origin)
	return nil
}

func (d *Draft) readJSONRow(r *jsonReader) error {
	named, line := map[string]string{}, 0
	err := r.members(func(key string) (err error) {
		line = cmp.Or(line, r.line())
		if !slices.Contains(rowKeys, key) && !slices.Contains(rowOutputKeys, key) {
			return fmt.Errorf("%s is not a field of a partition", quote(key))
		}
		named[key], err = r.value()
		return err
	})
	kind := cmp.Or(named["fstype"], named["fstype_number"])
	switch {
	case err != nil:
		return err
	case named["letter"] == "" || named["size"] == "" || named["offset"] == "" || kind == "":
		return errors.New("a partition needs a letter, a size, an offset and an fstype")
	}
	d.addRow(row{line: line, letter: named["letter"], size: named["size"], offset: named["offset"], words: []string{kind}, named: named})
	return nil
}

// ParseSystem reads the name of a BSD, in any case.
func ParseSystem(name string) (label.System, bool) {
	for _, system := range []label.System{label.NetBSD, label.FreeBSD, label.OpenBSD} {
		if strings.EqualFold(name, system.String()) {
			return system, true
		}
	}
	return 0, false
}

// ParseOrder reads the name of a byte order, or returns nil.
func ParseOrder(name string) binary.ByteOrder {
	switch strings.ToLower(name) {
	case "le", "little":
		return binary.LittleEndian
	case "be", "big":
		return binary.BigEndian
	}
	return nil
}

func (o *Origin) read(values map[string]string) {
	if system, ok := ParseSystem(values["system"]); ok {
		o.System, o.HasSystem = system, true
	}
	o.Classic = strings.EqualFold(values["layout"], layoutNames[classic])
	// An offset into a partition means nothing without that partition.
	slice := cmp.Or(values["gpt_partition"], values["apple_partition"], values["mbr_partition"], "0")
	if offset, err := strconv.ParseInt(values["label_offset"], 10, 64); err == nil && slice == "0" {
		o.Offset, o.Order = offset, ParseOrder(values["byte_order"])
	}
}
