package s5

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/s5progs/s5progs/pkg/s5"
)

// A modeChange returns the new permissions of a file that has the given mode.
type modeChange func(s5.Mode) s5.Mode

var (
	modeClause = regexp.MustCompile(`^([ugoa]*)((?:[-+=](?:[ugo]|[rwxXst]*))+)$`)
	modeAction = regexp.MustCompile(`([-+=])([^-+=]*)`)

	classBits      = map[rune]s5.Mode{'u': 0o4700, 'g': 0o2070, 'o': 0o1007, 'a': 0o7777}
	classShifts    = map[rune]int{'u': 6, 'g': 3, 'o': 0}
	permissionBits = map[rune]s5.Mode{'r': 0o444, 'w': 0o222, 'x': 0o111, 's': 0o6000, 't': 0o1000}
)

// parseMode reads a mode as chmod(1) would under a umask of 0.
func parseMode(text string) (modeChange, error) {
	if octal, err := strconv.ParseUint(text, 8, 12); err == nil {
		return func(s5.Mode) s5.Mode { return s5.Mode(octal) }, nil
	}
	var actions []modeChange
	for clause := range strings.SplitSeq(text, ",") {
		parts := modeClause.FindStringSubmatch(clause)
		if parts == nil {
			return nil, fmt.Errorf("%q is not a mode; give one such as 755 or u+x,go-w", text)
		}
		var who s5.Mode
		for _, class := range parts[1] {
			who |= classBits[class]
		}
		if who == 0 {
			who = classBits['a']
		}
		for _, action := range modeAction.FindAllStringSubmatch(parts[2], -1) {
			actions = append(actions, symbolicChange(who, action[1], action[2]))
		}
	}
	return func(mode s5.Mode) s5.Mode {
		for _, action := range actions {
			mode = mode.Type() | action(mode)
		}
		return mode.Perm()
	}, nil
}

func symbolicChange(who s5.Mode, operator, letters string) modeChange {
	return func(mode s5.Mode) s5.Mode {
		var bits s5.Mode
		for _, letter := range letters {
			if shift, isClass := classShifts[letter]; isClass {
				bits |= (mode >> shift & 7) * 0o111
			} else if letter == 'X' && (mode.IsDir() || mode&0o111 != 0) {
				bits |= 0o111
			}
			bits |= permissionBits[letter]
		}
		switch operator {
		case "+":
			return mode.Perm() | bits&who
		case "-":
			return mode.Perm() &^ (bits & who)
		}
		return mode.Perm()&^who | bits&who
	}
}
