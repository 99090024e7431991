// Package locate finds partitions and volumes on a disk, and says what is
// there when it finds none. It is the one package that knows every format.
//
// A file may be a Container, such as a gzip file: DetectContainer tells, and
// Unpack gives the disk inside. Everything else here takes the disk itself.
//
// Partitions lists what the disk's tables describe, each as a Place with a
// Device of its own, and Partition and At pick one. A table that is damaged,
// stale or ambiguous is trusted only as far as volumes confirm it.
//
// Volumes looks for s5 file systems in those places and at the usual offsets,
// which takes a few reads. Scan reads the whole disk and finds them anywhere.
// Identify names whatever else a device holds.
package locate
