package worm

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/internal/parallel"
	"github.com/s5progs/s5progs/pkg/worm"
)

// A hostSource gathers files from the host.
type hostSource struct {
	fitter
	v     *volume
	files []worm.Header
	// listings are the contents that are stored for directories.
	listings map[string][]byte
	image    fs.FileInfo
	// latest is $SOURCE_DATE_EPOCH, or zero.
	latest time.Time
}

var (
	errSpecial = errors.New("is not a regular file or a directory")
	errIsImage = errors.New("is the volume itself")
)

func (v *volume) gatherFromHost() (source, error) {
	names, err := namesOrInput(v.c, func(name string) bool {
		_, err := os.Lstat(name)
		return err == nil
	})
	if err != nil {
		return source{}, err
	}
	h := &hostSource{v: v, files: make([]worm.Header, 0, len(names)), listings: map[string][]byte{}}
	h.image, _ = os.Stat(v.target.Path)
	if now, fixed, _ := cli.Now(); fixed {
		h.latest = now
	}
	recursive := v.c.Bool(belowFlag.Name)
	for _, name := range names {
		if recursive && isDirectory(name) {
			h.walk(trimSlashes(filepath.ToSlash(name)))
		} else {
			h.files = append(h.files, worm.Header{Name: filepath.ToSlash(name)})
		}
	}
	h.examineAll()
	h.warn(v.c)
	return source{h.files, h.open}, nil
}

func isDirectory(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.IsDir()
}

func trimSlashes(name string) string {
	return name[:max(1, len(strings.TrimRight(name, "/")))]
}

// walk does not enter linked directories, which could lead anywhere.
func (h *hostSource) walk(directory string) {
	children, err := os.ReadDir(directory)
	if err != nil {
		h.v.leaveOut(directory, err)
		return
	}
	h.files, h.listings[directory] = append(h.files, worm.Header{Name: directory}), rawDirectory(children)
	prefix := strings.TrimSuffix(directory, "/") + "/"
	for _, child := range children {
		name := prefix + child.Name()
		if child.IsDir() {
			h.walk(name)
			continue
		}
		if child.Type() == fs.ModeSymlink && isDirectory(name) {
			h.v.c.Warnf("%s: warning: a link to a directory; name it to store what is in it", name)
		}
		h.files = append(h.files, worm.Header{Name: name})
	}
}

// rawDirectory returns a directory as Research Unix would read it: records of
// an inode number and 14 bytes of name. The numbers merely count, from 2.
func rawDirectory(children []fs.DirEntry) []byte {
	const recordSize = 16
	raw := make([]byte, (2+len(children))*recordSize)
	put := func(i int, name string) {
		binary.LittleEndian.PutUint16(raw[i*recordSize:], uint16(2+i%(math.MaxUint16-1)))
		copy(raw[i*recordSize+2:(i+1)*recordSize], name)
	}
	put(0, ".")
	put(1, "..")
	for i, child := range children {
		put(2+i, child.Name())
	}
	return raw
}

// examineAll fills in the headers, and drops those that cannot be stored.
func (h *hostSource) examineAll() {
	var mu sync.Mutex
	faults := map[int]error{}
	progress := h.v.c.StartProgress("examining")
	parallel.ForWorkers(len(h.files), func() func(int) {
		return func(i int) {
			progress.Set(int64(i), int64(len(h.files)))
			if err := h.examine(&h.files[i]); err != nil {
				mu.Lock()
				defer mu.Unlock()
				faults[i] = err
			}
		}
	})
	progress.Done()
	kept := h.files[:0]
	for i, file := range h.files {
		err := faults[i]
		if err == nil && file.Mode.IsDir() {
			file.Size, err = h.listingSize(file.Name)
		}
		switch {
		case err == nil:
			kept = append(kept, file)
		case errors.Is(err, errIsImage):
			h.v.c.Warnf("%s: warning: %v; not stored", file.Name, err)
		default:
			h.v.leaveOut(file.Name, err)
		}
	}
	h.files = kept
}

func (h *hostSource) examine(file *worm.Header) error {
	info, err := os.Stat(file.Name)
	switch {
	case err != nil:
		return err
	case !info.Mode().IsRegular() && !info.IsDir():
		return errSpecial
	case os.SameFile(info, h.image):
		return errIsImage
	}
	modified := info.ModTime()
	if !h.latest.IsZero() && modified.After(h.latest) {
		modified = h.latest
	}
	uid, gid := ownerOf(info)
	*file = h.header(file.Name, info.Size(), info.Mode(), uid, gid, modified)
	if info.IsDir() || surelyReadable(info.Mode(), uid) {
		return nil
	}
	// Finding out later would waste the file's blocks.
	contents, err := openHostFile(file)
	if err == nil {
		_ = contents.Close()
	}
	return err
}

var ourUID = int64(os.Geteuid())

func surelyReadable(mode fs.FileMode, owner int64) bool {
	return ourUID == 0 || mode&0o444 == 0o444 || owner == ourUID && mode&0o400 != 0
}

func (h *hostSource) listingSize(directory string) (int64, error) {
	if h.listings[directory] == nil {
		children, err := os.ReadDir(directory)
		if err != nil {
			return 0, err
		}
		h.listings[directory] = rawDirectory(children)
	}
	return int64(len(h.listings[directory])), nil
}

func (h *hostSource) open(file *worm.Header) (io.ReadCloser, error) {
	if file.Mode.IsDir() {
		return io.NopCloser(bytes.NewReader(h.listings[file.Name])), nil
	}
	return openHostFile(file)
}
