package s5

// A State is what a superblock says of how the volume was left. A clean state
// is no proof of health.
type State string

// The states.
const (
	StateNone     State = "none"  // The dialect or the volume keeps no state.
	StateUnset    State = "unset" // A word of 0, where the dialect needs a state.
	StateClean    State = "clean"
	StateActive   State = "active" // Mounted for writing.
	StateBad      State = "bad"
	StateBadBlock State = "bad-block"
	StateUnknown  State = "unknown" // No known word, or one that does not match the time.
)

const (
	cleanSum   = 0x7c269d38 // Of the state word and the time.
	xenixClean = 0x46
)

var stateWords = map[State]uint32{StateActive: 0x5e72d81a, StateBad: 0xcb096f43, StateBadBlock: 0xbadbc14b}

// State interprets sb's state word.
func (f Format) State(sb *Superblock) State {
	switch {
	case f.row.cleanByte != 0 && sb.StateWord == xenixClean, f.row.state != 0 && sb.StateWord+uint32(sb.Time) == cleanSum:
		return StateClean
	case f.row.cleanByte != 0:
		return StateActive
	case sb.StateWord == 0 && f.row.NeedsState:
		return StateUnset
	case sb.StateWord == 0:
		return StateNone
	}
	for state, word := range stateWords {
		if sb.StateWord == word {
			return state
		}
	}
	return StateUnknown
}

// Stamp sets sb's time and, if the dialect keeps one, its state. Pass StateNone
// for a volume that has never had a state word. A time that would make Linux
// misread the volume is moved up to 1980.
func (f Format) Stamp(sb *Superblock, state State, now Time) {
	now = max(now, f.row.earliest)
	sb.Time = now
	switch {
	case state == StateClean && f.row.cleanByte != 0:
		sb.StateWord = xenixClean
	case f.row.state == 0:
		sb.StateWord = 0
	case state == StateClean:
		sb.StateWord = cleanSum - uint32(now)
	default:
		sb.StateWord = stateWords[state]
	}
}
