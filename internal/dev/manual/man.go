// Package manual turns the definitions of the commands into man pages and
// shell completions.
package manual

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/s5progs/s5progs/internal/cli"
)

// Section returns a tool's section of the manual: 1 for those that handle
// files, and 8 for those that handle disks.
func Section(tool *cli.Tool) int {
	if tool.Name == "s5" || tool.Name == "worm" {
		return 1
	}
	return 8
}

// An Edition is what the pages of one release have in common.
type Edition struct {
	Version string
	Date    time.Time
	Tools   []*cli.Tool // Each page refers to the others.
}

// Man returns a tool's page, with all its subcommands, in man(7) markup.
func (e Edition) Man(tool *cli.Tool) []byte {
	p := new(page)
	p.linef(`.TH %s %d %s "s5progs %s"`, strings.ToUpper(tool.Name), Section(tool), e.Date.UTC().Format(time.DateOnly), e.Version)
	p.linef(".nh\n.ad l") // A hyphenated flag or path would mislead.
	p.linef(".SH NAME\n%s \\- %s", tool.Name, roff(tool.Summary))
	p.linef(".SH SYNOPSIS")
	p.synopsis(tool.Name, tool.Synopsis)
	p.linef(".SH DESCRIPTION")
	p.prose(tool.Description)
	p.linef(".SH OPTIONS")
	p.flags(slices.Concat(tool.Flags, standardFlags))
	if len(tool.Commands) > 0 {
		p.linef(".SH COMMANDS")
	}
	for _, command := range tool.Commands {
		p.command(tool, command)
	}
	p.linef(".SH EXIT STATUS")
	p.linef("Unless stated above, 0 for success, %d for a failure and %d for wrong usage.", tool.FailureStatus, tool.UsageStatus)
	p.linef(".SH EXAMPLES")
	p.examples(tool.Examples)
	p.linef(".SH SEE ALSO")
	p.references(tool, e.Tools)
	return []byte(p.String())
}

// standardFlags are those that the parser adds to every command.
var standardFlags = []cli.Flag{
	{Name: "help", Usage: "print a summary of the usage"},
	{Name: "version", Usage: "print the version"},
}

type page struct{ strings.Builder }

func (p *page) linef(format string, args ...any) { fmt.Fprintf(p, format+"\n", args...) }

func (p *page) synopsis(name string, forms []string) {
	for i, form := range forms {
		if i > 0 {
			p.linef(".br")
		}
		p.linef(`\fB%s\fR %s`, roff(name), roff(form))
	}
}

// prose keeps paragraphs, and the layout of those that are indented.
func (p *page) prose(text string) {
	for i, paragraph := range strings.Split(strings.Trim(text, "\n"), "\n\n") {
		if i > 0 {
			p.linef(".PP")
		}
		if strings.Contains("\n"+paragraph, "\n ") {
			p.linef(".nf\n%s\n.fi", roff(paragraph))
		} else {
			p.linef("%s", roff(paragraph))
		}
	}
}

func (p *page) flags(flags []cli.Flag) {
	for _, f := range flags {
		p.linef(".TP\n\\fB%s\\fR\n%s", roff(f.String()), roff(f.Usage))
		if slices.ContainsFunc(f.Choices, func(choice string) bool { return !strings.Contains(f.Value+" "+f.Usage, choice) }) {
			p.linef("(values: %s)", roff(strings.Join(f.Choices, ", ")))
		}
	}
}

func (p *page) examples(lines []string) {
	p.linef(".nf\n%s\n.fi", roff(strings.Join(lines, "\n")))
}

// command describes a subcommand. Of the flags that its tool has too, it gives
// only the names.
func (p *page) command(tool *cli.Tool, command cli.Command) {
	p.linef(`.SS "%s \- %s"`, roff(strings.Join(names(command), ", ")), roff(command.Summary))
	name := tool.Name + " " + command.Name
	p.synopsis(name, command.Synopsis)
	if command.Description != "" {
		p.linef(".PP")
		p.prose(command.Description)
	}
	var shared []string
	for _, f := range command.Flags {
		if slices.ContainsFunc(tool.Flags, func(g cli.Flag) bool { return g.String() == f.String() && g.Usage == f.Usage }) {
			shared = append(shared, spellings(f)[0])
		} else {
			p.flags([]cli.Flag{f})
		}
	}
	if len(shared) > 0 {
		p.linef(".PP\nOf the options above, it takes %s.", roff(strings.Join(shared, ", ")))
	}
	if len(command.Examples) > 0 {
		p.linef(".PP\nFor example:\n.RS 4")
		p.examples(command.Examples)
		p.linef(".RE")
	}
}

func (p *page) references(tool *cli.Tool, all []*cli.Tool) {
	var others []string
	for _, other := range all {
		if other.Name != tool.Name {
			others = append(others, fmt.Sprintf(".BR %s (%d)", other.Name, Section(other)))
		}
	}
	p.linef("%s", strings.Join(others, ",\n"))
	p.linef(".PP\nLimits and JSON keys are in\n.IR share/doc/s5progs/docs/%s.md ,\nunder the prefix that s5progs was installed in.", tool.Name)
}

// roffEscapes keep what a reader may paste into a shell in ASCII.
var roffEscapes = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, `"`, `\(dq`, "`", `\(ga`, "~", `\(ti`, "^", `\(ha`)

// roff escapes text, so that none of it is taken for markup.
func roff(text string) string {
	escaped := strings.ReplaceAll("\n"+roffEscapes.Replace(text), "\n.", "\n\\&.")
	return escaped[1:]
}
