package dp

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/s5progs/s5progs/internal/cli"
	"github.com/s5progs/s5progs/internal/text/textfile"
)

// A statement is a command with its arguments.
type statement struct {
	line  int
	words []string
}

// noBreakSpace comes with text that is pasted from a web page.
const noBreakSpace = "\u00a0"

// split reads a line much as a shell does: with quotes, a backslash before a
// special character, # for a comment and ; between commands. It leaves \\ and
// \xNN, which names use, as they are.
func split(line string) (commands [][]string, err error) {
	var words []string
	var word []byte
	var quote byte
	inWord := false
	for i, line := 0, line+"\n"; i < len(line); i++ {
		c := line[i]
		if quote == 0 && strings.HasPrefix(line[i:], noBreakSpace) {
			c, i = ' ', i+len(noBreakSpace)-1
		}
		switch {
		case c == '\\' && strings.IndexByte(" \t\"'#;\\", line[i+1]) >= 0:
			if i++; line[i] == '\\' {
				word = append(word, '\\')
			}
			word, inWord = append(word, line[i]), true
		case quote != 0 && c == quote:
			quote = 0
		case quote == 0 && (c == '"' || c == '\''):
			quote, inWord = c, true
		case quote == 0 && (strings.IndexByte(" \t\n;", c) >= 0 || c == '#' && !inWord):
			if inWord {
				words, word, inWord = append(words, string(word)), nil, false
			}
			if c != ' ' && c != '\t' && len(words) > 0 {
				commands, words = append(commands, words), nil
			}
			if c == '#' {
				return commands, nil
			}
		default:
			word, inWord = append(word, c), true
		}
	}
	if quote != 0 {
		return nil, fmt.Errorf("the quote %c is not closed", quote)
	}
	return commands, nil
}

func readScript(r io.Reader) ([]statement, error) {
	text, err := textfile.Read(r)
	if err != nil {
		return nil, err
	}
	var script []statement
	number := 0
	for line := range strings.Lines(text) {
		number++
		commands, err := split(strings.TrimSuffix(line, "\n"))
		if err != nil {
			return nil, cli.Usagef("line %d: %w", number, err)
		}
		for _, words := range commands {
			script = append(script, statement{number, words})
		}
	}
	return script, nil
}

// Words that steer a session.
var (
	quitWords  = []string{"q", "quit"}
	abortWords = []string{"abort", "q!"}
	writeWords = []string{"w", "write"}
	helpWords  = []string{"?", "help"}
)

// steers reports whether a command is one of some words alone.
func steers(words, kind []string) bool { return len(words) == 1 && slices.Contains(kind, words[0]) }

// runScript runs all of a script, or writes none of it. An empty one lists.
func runScript(c *cli.Context, script []statement) error {
	if len(script) == 0 {
		script = []statement{{words: []string{listVerb.Name}}}
	}
	end := slices.IndexFunc(script, func(s statement) bool { return steers(s.words, quitWords) || steers(s.words, abortWords) })
	aborts := end >= 0 && steers(script[end].words, abortWords)
	if end >= 0 {
		script = script[:end]
	}
	access := cli.Read
	for _, st := range script {
		if v := findVerb(st.words[0]); v != nil {
			access = max(access, v.access)
		}
	}
	s, err := openSession(c, access)
	if err != nil {
		return err
	}
	defer s.target.Close()
	s.stdinTaken, s.unattended = true, true
	for _, st := range script {
		if steers(st.words, writeWords) {
			continue // All is written at the end.
		}
		if err := s.interpret(st.words); err != nil {
			return cli.About(s.target.Path, st.blame(err, access))
		}
	}
	if aborts {
		return nil
	}
	return s.finish()
}

func (st statement) blame(err error, access cli.Access) error {
	if st.line > 0 {
		err = fmt.Errorf("line %d: %w", st.line, err)
	}
	if access != cli.Read {
		err = fmt.Errorf("%w\nNothing was written", err)
	}
	return err
}

// interpret runs one command from a script or the prompt.
func (s *session) interpret(words []string) error {
	if slices.Contains(helpWords, words[0]) {
		if len(words) == 1 {
			s.printCommands()
			return nil
		}
		words = []string{words[1], "--help"}
	}
	v := findVerb(words[0])
	switch {
	case words[0] == dumpMagic:
		return cli.Usagef("this is a dump, not a script; give it to 'restore'")
	case v == nil:
		return cli.Usagef("unknown command %q; ? lists the commands", strings.Join(words, " "))
	}
	command := v.Command
	command.Flags = append(slices.Clone(v.Flags), cli.JSONFlag)
	command.Run = func(c *cli.Context) error { return s.run(*v, c, c.Operands) }
	return s.c.RunLine(&command, words[1:])
}

func (s *session) printCommands() {
	for _, v := range verbs() {
		s.c.Printf("  %-12s%s\n", v.Name, v.Summary)
	}
	s.c.Printf(`  w           write the changes so far; a script writes only at its end
  q           write and quit; the prompt asks first
  abort       quit without writing
  ? COMMAND   describe a command
`)
}
