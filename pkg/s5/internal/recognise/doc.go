// Package recognise decides how a device is to be read as an s5 volume, and
// whether that reading explains it.
//
// Recognise is given every layout that the codec has. It picks one by named
// signs, the most telling first (probe.go, evidence.go), and works out the
// geometry if the superblock's cannot be right (survey.go). The result is then
// judged: by a sample (sample.go), and on any sign of trouble by an audit of all
// the metadata (audit.go).
//
// Damage is local and random, and leaves zeros or noise. Misreading is
// systematic, and what seems lost is still on the disk. So no amount of loss
// makes a reading doubtful; only finding the missing things does, in other
// places (order.go, slip.go) or under other traits (rivals.go, fields.go).
//
// The package knows nothing of dialects. It follows addresses itself, because
// it must try traits that no dialect has.
package recognise
