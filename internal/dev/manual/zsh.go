package manual

import (
	_ "embed"
	"strings"
	"text/template"

	"github.com/s5progs/s5progs/internal/cli"
)

//go:embed zsh.tmpl
var zshScript string

// Zsh returns a tool's completion function, for a file called _NAME in $fpath.
func Zsh(tool *cli.Tool) []byte {
	return grammar{tool}.render(zshScript, template.FuncMap{"spec": zshSpec})
}

var zshEscapes = strings.NewReplacer(`\`, `\\`, "[", `\[`, "]", `\]`, ":", `\:`)

// zshSpec describes one spelling of a flag to _arguments.
func zshSpec(f cli.Flag, spelling string) string {
	usage := "[" + zshEscapes.Replace(f.Usage) + "]"
	if f.Value == "" {
		return "*" + spelling + usage
	}
	joint, colon, action := "+", ":", " "
	long := strings.HasPrefix(spelling, "--")
	switch {
	case long && f.Optional:
		joint, colon = "=-", "::"
	case f.Optional:
		joint, colon = "-", "::"
	case long:
		joint = "="
	}
	if takesPath(f) {
		action = "_files"
	} else if len(f.Choices) > 0 {
		action = "(" + strings.Join(f.Choices, " ") + ")"
	}
	return "*" + spelling + joint + usage + colon + zshEscapes.Replace(f.Value) + ":" + action
}
