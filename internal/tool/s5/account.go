package s5

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/s5progs/s5progs/pkg/s5"
)

// An ownerChange sets those of a file's user and group that are not nil.
type ownerChange struct {
	uid, gid *uint16
}

// parseOwner reads USER, USER:GROUP or :GROUP. Names are the volume's own.
func parseOwner(v *s5.Volume, text string) (change ownerChange, err error) {
	user, group, hasGroup := strings.Cut(text, ":")
	if user != "" || !hasGroup {
		change.uid, err = findID(v, "user", "etc/passwd", user)
	}
	if hasGroup && err == nil {
		change.gid, err = findID(v, "group", "etc/group", group)
	}
	return change, err
}

func findID(v *s5.Volume, kind, database, name string) (*uint16, error) {
	number := name
	if strings.Trim(name, "0123456789") != "" {
		number = lookUp(v, database, name)
	}
	id, err := strconv.ParseUint(number, 10, 16)
	if err != nil {
		return nil, fmt.Errorf("the %s %q is neither a number up to 65535 nor a name in the volume's /%s", kind, name, database)
	}
	return new(uint16(id)), nil
}

// lookUp returns the third field of a name's line, or "".
func lookUp(v *s5.Volume, database, name string) string {
	const longest = 16 << 20
	f, err := v.Open(database)
	if err != nil {
		return ""
	}
	text, _ := io.ReadAll(io.LimitReader(f, longest))
	for line := range strings.Lines(string(text)) {
		if fields := strings.Split(strings.TrimSpace(line), ":"); len(fields) > 2 && fields[0] == name {
			return fields[2]
		}
	}
	return ""
}
