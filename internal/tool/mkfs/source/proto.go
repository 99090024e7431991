package source

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/s5progs/s5progs/internal/text/textfile"
	"github.com/s5progs/s5progs/pkg/s5"
	"github.com/s5progs/s5progs/pkg/s5/mkfs"
)

// A ProtoHead is the first three words of a prototype file.
type ProtoHead struct {
	Boot, Size, Inodes string
}

// AddProto adds the files that a prototype file describes.
func (s *Files) AddProto(path string) (ProtoHead, error) {
	file, err := os.Open(path)
	if err != nil {
		return ProtoHead{}, err
	}
	defer file.Close()
	text, err := textfile.Read(file)
	if err != nil {
		return ProtoHead{}, fmt.Errorf("taken for a prototype file, it is %w", err)
	}
	return s.parseProto(text)
}

// A protoParser stops at its first error, after which all words are empty.
type protoParser struct {
	*Files
	text string
	line int
	err  error
}

func (s *Files) parseProto(text string) (ProtoHead, error) {
	p := protoParser{Files: s, text: text, line: 1}
	head := ProtoHead{p.word("the boot file"), p.word("the size"), strconv.FormatUint(p.number("the number of inodes"), 10)}
	p.file(".")
	if surplus := p.next(); surplus != "" {
		p.failf("%q follows the $ that ends the root", surplus)
	}
	return head, p.err
}

func (p *protoParser) failf(format string, args ...any) {
	if p.err == nil {
		p.err, p.text = fmt.Errorf("line %d: %w", p.line, fmt.Errorf(format, args...)), ""
	}
}

// next returns the next word outside a comment, or "" at the end.
func (p *protoParser) next() string {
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

func (p *protoParser) word(what string) string {
	word := p.next()
	if word == "" {
		p.failf("the file ends before %s", what)
	}
	return word
}

func (p *protoParser) number(what string) uint64 {
	word := p.word(what)
	n, err := strconv.ParseUint(word, 10, 32)
	if err != nil {
		p.failf("%s must be a decimal number, not %q", what, word)
	}
	return n
}

var (
	protoMode  = regexp.MustCompile(`^[-bcdlp][-u][-g][0-7]{3}$`)
	protoTypes = map[byte]s5.Mode{'-': s5.TypeRegular, 'b': s5.TypeBlock, 'c': s5.TypeChar, 'd': s5.TypeDir, 'l': s5.TypeSymlink, 'p': s5.TypeFIFO}
)

func (p *protoParser) mode() s5.Mode {
	word := p.word("a mode")
	if !protoMode.MatchString(word) {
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
	return protoTypes[word[0]] | s5.Mode(perm)
}

func (p *protoParser) file(path string) {
	f := mkfs.File{Mode: p.mode(), Owner: mkfs.Owner{UID: int64(p.number("the uid")), GID: int64(p.number("the gid"))}}
	switch f.Mode.Type() {
	case s5.TypeRegular:
		p.takeContents(&f, path, p.word("the file to copy"))
	case s5.TypeSymlink:
		f.Target = p.word("the link's target")
	case s5.TypeBlock, s5.TypeChar:
		f.Major, f.Minor = uint32(p.number("the major number")), uint32(p.number("the minor number"))
	}
	if err := p.Tree.Add(path, f); err != nil {
		p.failf("%w", err)
	}
	if f.Mode.IsDir() {
		p.directory(path)
	}
}

func (p *protoParser) directory(path string) {
	for seen := map[string]bool{}; p.err == nil; {
		switch name := p.next(); {
		case name == "":
			p.failf("the file ends before the $ that ends %s", absolute(path))
		case name == "$":
			return
		case name == "." || name == ".." || strings.Contains(name, "/"):
			p.failf("%q cannot be the name of a file", name)
		case seen[name]:
			p.failf("%s already has a file named %q", absolute(path), name)
		default:
			seen[name] = true
			p.file(path + "/" + name)
		}
	}
}

func (p *protoParser) takeContents(f *mkfs.File, path, hostPath string) {
	if hostPath == "/dev/null" || p.err != nil {
		return
	}
	st := p.examine(hostPath, true)
	switch {
	case st.err != nil:
	case st.Mode.Type() != s5.TypeRegular:
		st.err = errors.New("not a regular file")
	case isFile(hostPath, &st, p.Target):
		st.err = errIsTarget
	default:
		f.Content, f.Size, f.Holes = st.Content, st.Size, st.Holes
		return
	}
	p.note(path, fmt.Errorf("line %d: %s: %w", p.line, hostPath, st.err))
}
