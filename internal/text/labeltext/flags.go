package labeltext

import (
	"fmt"
	"strings"

	"github.com/s5progs/s5progs/pkg/label"
)

// flagWords returns the flags that the text form shows, by bit number.
func flagWords(l *label.Label) []string {
	if l.Wide {
		return []string{"removable", "ecc", "badsect", "vendor"}
	}
	return []string{"removable", "ecc", "badsect"}
}

func namedFlags(l *label.Label) label.Flags { return 1<<len(flagWords(l)) - 1 }

func flagsSet(l *label.Label) []string {
	set := []string{}
	for bit, word := range flagWords(l) {
		if l.Flags&(1<<bit) != 0 {
			set = append(set, word)
		}
	}
	return set
}

func formatFlags(l *label.Label) string { return strings.Join(flagsSet(l), " ") }

var flagBits = map[string]label.Flags{
	"removable": label.Removable, "removeable": label.Removable, "ecc": label.ECC, "badsect": label.BadSectors,
	"ramdisk": label.RAMDisk, "vendor": label.RAMDisk, "chain": label.Chain,
}

func parseFlags(l *label.Label, text string) error {
	flags := l.Flags &^ namedFlags(l)
	for word := range strings.FieldsSeq(text) {
		bit, ok := flagBits[strings.ToLower(word)]
		if !ok {
			return fmt.Errorf("%s is not a flag; choose from %s", quote(word), strings.Join(flagWords(l), ", "))
		}
		flags |= bit
	}
	l.Flags = flags
	return nil
}

func parseOtherFlags(l *label.Label, text string) error {
	flags, err := parseNumber[label.Flags](text)
	if err == nil {
		l.Flags = l.Flags&namedFlags(l) | flags
	}
	return err
}
