// Package protofile reads the prototype files from which the original mkfs fills a volume.
package protofile

import (
	"fmt"
	"path"
	"regexp"
	"strconv"
	"strings"

	"github.com/s5progs/s5progs/pkg/s5"
)

// A Head is the first three words of a prototype file.
type Head struct {
	Boot, Size, Inodes string
}

// A File is one file of the volume.
type File struct {
	Path     string // Absolute, in the volume.
	Line     int
	Mode     s5.Mode
	UID, GID uint32
	// Source is the host's file that a regular file copies, and Target what a link points to.
	Source, Target string
	Major, Minor   uint32
}

// Parse calls add for each file, a directory before its contents, and stops at
// the first error, to which it adds the line.
func Parse(text string, add func(File) error) (Head, error) {
	p := parser{add: add, text: text, line: 1}
	head := Head{p.word("the boot file"), p.word("the size"), fmt.Sprint(p.number("the number of inodes"))}
	p.file("/")
	if surplus := p.next(); surplus != "" {
		p.failf("%q follows the $ that ends the root", surplus)
	}
	return head, p.err
}

// A parser stops at its first error, after which all words are empty.
type parser struct {
	add  func(File) error
	text string
	line int
	err  error
}

func (p *parser) failf(format string, args ...any) {
	if p.err == nil {
		p.err, p.text = fmt.Errorf("line %d: %w", p.line, fmt.Errorf(format, args...)), ""
	}
}

// next returns the next word outside a comment, or "" at the end.
func (p *parser) next() string {
	const blanks = " \t\n\f\v"
	for {
		rest := strings.TrimLeft(p.text, blanks)
		if rest == "" {
			return ""
		}
		p.line += strings.Count(p.text[:len(p.text)-len(rest)], "\n")
		comment, enders := rest[0] == ':', blanks
		if comment {
			enders = "\n"
		}
		end := strings.IndexAny(rest, enders)
		if end < 0 {
			end = len(rest)
		}
		if p.text = rest[end:]; !comment {
			return rest[:end]
		}
	}
}

func (p *parser) word(what string) string {
	word := p.next()
	if word == "" {
		p.failf("the file ends before %s", what)
	}
	return word
}

func (p *parser) number(what string) uint32 {
	word := p.word(what)
	n, err := strconv.ParseUint(word, 10, 32)
	if err != nil {
		p.failf("%s must be a decimal number, not %q", what, word)
	}
	return uint32(n)
}

var (
	modeSyntax = regexp.MustCompile(`^[-bcdlp][-u][-g][0-7]{3}$`)
	types      = map[byte]s5.Mode{'-': s5.TypeRegular, 'b': s5.TypeBlock, 'c': s5.TypeChar, 'd': s5.TypeDir, 'l': s5.TypeSymlink, 'p': s5.TypeFIFO}
)

func (p *parser) mode() s5.Mode {
	word := p.word("a mode")
	if !modeSyntax.MatchString(word) {
		p.failf("%q is not a mode: one of -bcdlp, then u or -, g or -, and three octal digits, as in d--755", word)
		return 0
	}
	perm, _ := strconv.ParseUint(word[3:], 8, 16)
	if word[1] == 'u' {
		perm |= 0o4000
	}
	if word[2] == 'g' {
		perm |= 0o2000
	}
	return types[word[0]] | s5.Mode(perm)
}

func (p *parser) file(name string) {
	f := File{Path: name, Mode: p.mode(), UID: p.number("the uid"), GID: p.number("the gid")}
	switch f.Mode.Type() {
	case s5.TypeRegular:
		f.Source = p.word("the file to copy")
	case s5.TypeSymlink:
		f.Target = p.word("the link's target")
	case s5.TypeBlock, s5.TypeChar:
		f.Major, f.Minor = p.number("the major number"), p.number("the minor number")
	}
	if f.Line = p.line; p.err != nil {
		return
	}
	if err := p.add(f); err != nil {
		p.failf("%w", err)
	} else if f.Mode.IsDir() {
		p.directory(name)
	}
}

func (p *parser) directory(dir string) {
	for seen := map[string]bool{}; p.err == nil; {
		switch name := p.next(); {
		case name == "":
			p.failf("the file ends before the $ that ends %s", dir)
		case name == "$":
			return
		case name == "." || name == ".." || strings.Contains(name, "/"):
			p.failf("%q cannot be the name of a file", name)
		case seen[name]:
			p.failf("%s already has a file named %q", dir, name)
		default:
			seen[name] = true
			p.file(path.Join(dir, name))
		}
	}
}
