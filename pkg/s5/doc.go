// Package s5 reads System V file systems and their kin: Seventh Edition,
// Xenix, Coherent, A/UX and the UNIX PC.
//
// Open recognises a volume, even one whose superblock is lost, and returns it
// as an io/fs.FS that can also be addressed by inode and block number. Ask
// Volume.Doubt before trusting what it reads. A Format encodes and decodes the
// structures on disk, for the packages below this one that make, repair and
// change volumes.
package s5
