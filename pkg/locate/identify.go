package locate

import (
	"fmt"

	"github.com/s5progs/s5progs/pkg/disk"
	"github.com/s5progs/s5progs/pkg/s5"
)

// A Content is what Identify found at the start of a device.
type Content struct {
	// Description completes the sentence "it holds ...".
	Description string
	// Advice, if any, is what to try in order to reach a volume.
	Advice string
	// Recognised is false for zeros and for unknown data. A tool that
	// creates must not overwrite recognised content unasked.
	Recognised bool
}

type signature struct {
	offset      int
	magic       string
	description string
	advice      string
}

const (
	unpack      = "unpack it first"
	convertTD0  = "convert it with: dsktrans -otype imd"
	useDdrescue = "image it with ddrescue"
	convertQEMU = "convert it with: qemu-img convert -O raw"
)

// Longer and more telling signatures come before the ones they may contain.
var signatures = []signature{
	{0, "\x1f\x8b\x08", "a gzip file", "unpack it with gunzip"},
	{0, "\x1f\x9d\x90", "a compress (.Z) file", unpack},
	{0, "\xfd7zXZ\x00", "an xz file", unpack},
	{4, "1AY&SY", "a bzip2 file", unpack},
	{0, "\x28\xb5\x2f\xfd", "a zstd file", unpack},
	{0, "PK\x03\x04", "a zip archive", unpack},
	{0, "7z\xbc\xaf\x27\x1c", "a 7-Zip archive", unpack},
	{0, "QFI\xfb", "a qcow2 image", convertQEMU},
	{0, "KDMV", "a VMDK image", convertQEMU},
	{0, "conectix", "a VHD image", convertQEMU},
	{0, "vhdxfile", "a VHDX image", convertQEMU},
	{64, "\x7f\x10\xda\xbe", "a VDI image", convertQEMU},
	{0, "MComprHD", "a MAME CHD image", "convert it with: chdman extractraw"},
	{0, "IMD ", "an ImageDisk file", "convert it with: s5 convert"},
	{0, "TD\x00", "a Teledisk file", convertTD0},
	{0, "td\x00", "a Teledisk file", convertTD0},
	{0, "HXCPICFE", "an HFE floppy image", "convert it to a raw or an ImageDisk file"},
	{0, "s5undo\r\n", "an undo file", "give it to --rollback"},
	{257, "ustar", "a tar archive", ""},
	{0, "07070", "a cpio archive", ""},
	{0, "LUKS\xba\xbe", "a LUKS volume", ""},
	{1024, "\xf5\xfc\x01\xa5", "a Veritas file system (VxFS)", ""},
	{0, "XFSB", "an XFS file system", ""},
	{0, "hsqs", "a SquashFS file system", ""},
	{0, "\xce\xfa\xad\x1b", "a UnixWare boot file system (BFS)", ""},
	{3, "NTFS    ", "an NTFS file system", ""},
	{3, "EXFAT   ", "an exFAT file system", ""},
	{54, "FAT1", "a FAT file system", ""},
	{82, "FAT32", "a FAT file system", ""},
	{32, "NXSB", "an APFS container", ""},
	{512, "EFI PART", "a GPT partition table", "pick a partition with --offset"},
	{4096, "EFI PART", "a GPT partition table", "pick a partition with --offset"},
	{512, "LABELONE", "an LVM physical volume", ""},
	{4086, "SWAPSPACE2", "Linux swap space", ""},
	{32769, "CD001", "an ISO 9660 file system", ""},
	{65600, "_BHRfS_M", "a Btrfs file system", ""},
	{9564, "\x54\x19\x01\x00", "a UFS file system", ""},
	{9564, "\x00\x01\x19\x54", "a UFS file system", ""},
	{5468, "\x00\x01\x19\x54", "a UFS file system", ""},
	{66908, "\x19\x01\x54\x19", "a UFS2 file system", ""},
	{66908, "\x19\x54\x01\x19", "a UFS2 file system", ""},
	{1024, "H+\x00\x04", "an HFS+ file system", ""},
	{1024, "HX\x00\x05", "an HFS+ file system", ""},
	{0, "\x7fELF", "an ELF program", ""},
	{1080, "\x53\xef", "an ext2, ext3 or ext4 file system", ""},
	{1040, "\x7f\x13", "a Minix file system", ""},
	{1040, "\x8f\x13", "a Minix file system", ""},
	{1040, "\x68\x24", "a Minix file system", ""},
	{1040, "\x78\x24", "a Minix file system", ""},
	{1048, "\x5a\x4d", "a Minix file system", ""},
	{1024, "BD", "an HFS file system", ""},
}

// A detector recognises a format that takes more than a signature.
type detector func(dev disk.Device) (Content, bool)

var detectors = []detector{detectWorm, detectTable, detectEmptyAppleMap}

const identifyLength = 68 << 10

// Identify says what dev holds, from its tables, volumes and first 68 KiB.
// For an Image it names the containers too.
func Identify(dev disk.Device) Content { return identify(dev, s5.Hints{}) }

// IdentifyQuickly is Identify without the search for a volume that has lost both
// its superblock and its root. It suits a listing, but not a guard on a write.
func IdentifyQuickly(dev disk.Device) Content { return identify(dev, s5.Hints{Quick: true}) }

func identify(dev disk.Device, hints s5.Hints) Content {
	if image, ok := dev.(*Image); ok {
		return image.content(hints)
	}
	if dev.Size() == 0 {
		return Content{Description: "nothing: it is empty"}
	}
	for _, detect := range detectors {
		if content, ok := detect(dev); ok {
			return content
		}
	}
	if found, _ := Volumes(dev, hints); len(found) > 0 {
		return found[0].content()
	}
	if content, ok := detectSignature(dev); ok {
		return content
	}
	head, unread := readHead(dev)
	switch {
	case len(unread) > 0:
		return Content{Description: fmt.Sprintf("unreadable sectors from byte %d", unread[0].Offset), Advice: useDdrescue}
	case disk.IsZero(head) && int64(len(head)) == dev.Size():
		return Content{Description: "all zeros"}
	case disk.IsZero(head):
		return Content{Description: fmt.Sprintf("all zeros in its first %d KiB", identifyLength>>10)}
	}
	return Content{Description: "data of no known format"}
}

func readHead(dev disk.Device) (head []byte, unread []disk.Extent) {
	head = make([]byte, min(dev.Size(), identifyLength))
	return head, disk.Salvage(dev, head, 0)
}

func detectSignature(dev disk.Device) (Content, bool) {
	head, _ := readHead(dev)
	for _, s := range signatures {
		if end := s.offset + len(s.magic); end <= len(head) && string(head[s.offset:end]) == s.magic {
			return Content{Description: s.description, Advice: s.advice, Recognised: true}, true
		}
	}
	return Content{}, false
}

func detectTable(dev disk.Device) (Content, bool) {
	places, err := Partitions(dev)
	switch {
	case len(places) > 0:
		return Content{
			Description: fmt.Sprintf("a partition table (%s)", places[0].Scheme),
			Advice:      "--partition picks one of " + selectors(places),
			Recognised:  true,
		}, true
	case err != nil:
		return Content{Description: fmt.Sprintf("a damaged partition table (%v)", err), Recognised: true}, true
	}
	return Content{}, false
}
