package fsck

import (
	"fmt"
	"slices"
	"strings"

	"github.com/s5progs/s5progs/pkg/s5"
)

// A pathStep is an inode's first name. Paths serve only messages.
type pathStep struct {
	dir  s5.Ino
	name string
}

// findPaths names all that the root reaches, and then what the other
// directories do.
func (c *checker) findPaths() {
	c.paths = make([]pathStep, len(c.inodes))
	seen, queued := c.newBlockSet(), c.newInoSet()
	var queue []s5.Ino
	enqueue := func(ino s5.Ino) {
		if c.isDir(ino) && queued.Add(ino) {
			queue = append(queue, ino)
		}
	}
	for top := range c.allDirs() {
		for enqueue(top); len(queue) > 0; queue = queue[1:] {
			c.eachSlot(queue[0], seen, func(s *slot) {
				if !s.slack && !s.junk && !s.isDots() && s.ino <= c.lastIno && s.ino != s.dir && c.paths[s.ino].dir == 0 {
					c.paths[s.ino] = pathStep{s.dir, string(s.name())}
					enqueue(s.ino)
				}
			})
		}
	}
}

func (c *checker) setPath(s subject) {
	if c.paths == nil {
		c.findPaths()
	}
	c.paths[s.ino] = pathStep{s.dir, s.name}
}

// longestPath bounds a path through very deep or looping directories.
const longestPath = 1024

// pathOf returns a subject's path, or "" if it has none.
func (c *checker) pathOf(s subject) string {
	switch {
	case s.dir == 0 && s.ino == s5.RootIno:
		return "/"
	case s.dir == 0 && s.ino <= s5.BadBlockIno:
		return ""
	case c.paths == nil:
		c.findPaths()
	}
	step := pathStep{s.dir, s.name}
	if s.dir == 0 {
		if step = c.paths[s.ino]; step.dir == 0 {
			return ""
		}
	}
	names, dirs := []string{step.name}, []s5.Ino{s.ino}
	for length := 0; step.dir != s5.RootIno; step = c.paths[step.dir] {
		up := c.paths[step.dir]
		if length += len(up.name) + 1; up.dir == 0 || length > longestPath || slices.Contains(dirs[1:], step.dir) || s.dir == 0 && step.dir == s.ino {
			break
		}
		names, dirs = append(names, up.name), append(dirs, step.dir)
	}
	if names = append(names, ""); step.dir != s5.RootIno {
		names[len(names)-1] = fmt.Sprintf("(inode %d)", step.dir)
	}
	slices.Reverse(names)
	return strings.Join(names, "/")
}
