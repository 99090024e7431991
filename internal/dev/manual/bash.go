package manual

import (
	_ "embed"
	"text/template"

	"github.com/s5progs/s5progs/internal/cli"
)

//go:embed bash.tmpl
var bashScript string

// Bash returns a tool's completion script. It does not need the
// bash-completion package.
func Bash(tool *cli.Tool) []byte {
	return grammar{tool}.render(bashScript, template.FuncMap{"takesNextWord": takesNextWord})
}
