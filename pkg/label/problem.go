package label

import "fmt"

// A Severity says what a Problem means for writing the label.
type Severity int

// The severities, in rising order.
const (
	// Note is usual on working disks.
	Note Severity = iota
	// Warning is probably a mistake.
	Warning
	// Conflict will lose data unless it is meant.
	Conflict
	// Error makes NetBSD's disklabel(8) refuse the label.
	Error
)

func (s Severity) String() string {
	switch s {
	case Note:
		return "note"
	case Warning:
		return "warning"
	case Conflict:
		return "conflict"
	}
	return "error"
}

// A Problem is one finding of Disk.Check.
type Problem struct {
	// Code names the kind of problem for programs, and does not change
	// between releases.
	Code     string
	Severity Severity
	// Slot is the partition at fault, or NoSlot.
	Slot    Slot
	Message string
}

type problemKind struct {
	code     string
	severity Severity
}

var (
	tooLarge        = problemKind{"too_large", Error}
	badBlockSize    = problemKind{"bad_block_size", Error}
	zeroField       = problemKind{"zero_field", Error}
	startsPastUnit  = problemKind{"starts_past_unit", Error}
	endsPastUnit    = problemKind{"ends_past_unit", Error}
	overlap         = problemKind{"overlap", Conflict}
	labelOverTable  = problemKind{"label_over_table", Conflict}
	labelOverData   = problemKind{"label_over_data", Conflict}
	oddField        = problemKind{"odd_field", Warning}
	tooManySlots    = problemKind{"too_many_partitions", Warning}
	emptyWithOffset = problemKind{"empty_with_offset", Warning}
	pastMedium      = problemKind{"past_medium", Warning}
	cutOut          = problemKind{"cut_out", Warning}
	sectorSize      = problemKind{"sector_size", Warning}
	overLabel       = problemKind{"over_label", Warning}
	mbrMismatch     = problemKind{"mbr_mismatch", Warning}
	mbrDamaged      = problemKind{"mbr_damaged", Warning}
	misplaced       = problemKind{"misplaced", Warning}
	alphaChecksum   = problemKind{"alpha_checksum", Warning}
	sunMismatch     = problemKind{"sun_mismatch", Warning}
	holdsLabel      = problemKind{"holds_label", Note}
	offCylinder     = problemKind{"off_cylinder", Note}
	roomToGrow      = problemKind{"room_to_grow", Note}
)

type problemList []Problem

func (list *problemList) add(kind problemKind, slot Slot, format string, args ...any) {
	message := fmt.Sprintf(format, args...)
	if slot != NoSlot {
		message = fmt.Sprintf("partition %v %s", slot, message)
	}
	*list = append(*list, Problem{Code: kind.code, Severity: kind.severity, Slot: slot, Message: message})
}
