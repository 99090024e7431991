package cli

import (
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"github.com/s5progs/s5progs/pkg/disk"
)

var sizeSyntax = regexp.MustCompile(`^(\d{1,30}(?:\.\d{1,30})?|\.\d{1,30})(?:(s)|([kmgt])(?:i?b)?)?$`)

// ParseSize returns a size in bytes. A bare number counts units of the given
// length, and is decimal even with a leading zero. The suffix s means 512-byte
// sectors. K, M, G and T are powers of 1024 and allow a fraction, which is
// rounded down to a byte.
func ParseSize(text string, unit int64) (int64, error) {
	parts := sizeSyntax.FindStringSubmatch(strings.ToLower(text))
	if parts == nil || parts[3] == "" && strings.Contains(parts[1], ".") {
		return 0, fmt.Errorf("%q is not a size: give a whole number, or one with a suffix such as 2880s, 1440K or 1.5G", text)
	}
	if parts[2] != "" {
		unit = disk.Sector
	} else if parts[3] != "" {
		unit = 1 << (10 * (1 + strings.Index("kmgt", parts[3])))
	}
	amount, _ := new(big.Rat).SetString(parts[1])
	amount.Mul(amount, big.NewRat(unit, 1))
	size := new(big.Int).Quo(amount.Num(), amount.Denom())
	if size.BitLen() > 62 {
		return 0, fmt.Errorf("the size %s is too large", text)
	}
	return size.Int64(), nil
}

// FormatSize returns a number of bytes for people to read, such as "1.4 MiB".
func FormatSize(size int64) string {
	if size < 1024 {
		return fmt.Sprintf("%d bytes", size)
	}
	amount, prefix := float64(size)/1024, 0
	for ; amount >= 1024; prefix++ {
		amount /= 1024
	}
	return strings.TrimSuffix(strconv.FormatFloat(amount, 'f', 1, 64), ".0") + " " + string("KMGTPE"[prefix]) + "iB"
}

// WarnOfFloppySize warns of a size that is the name of a floppy, and so is more
// than that floppy holds.
func (c *Context) WarnOfFloppySize(size int64) {
	for _, floppy := range []struct {
		name string
		kib  int64
	}{{"1.2M", 1200}, {"1.44M", 1440}, {"2.88M", 2880}} {
		if named, _ := ParseSize(floppy.name, 1); size == named {
			c.Warnf("warning: %s is %dK, which is more than the floppy of that name holds; for that, give %dK", floppy.name, size>>10, floppy.kib)
		}
	}
}
