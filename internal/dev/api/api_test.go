package api_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/internal/dev/api"
)

const before = `package p

const Sector = 512
var Default Options
type Block uint32
type Reader interface{ Read(p []byte) error }
type Device interface{ Reader; Sync() error }
type Options struct {
	Size int64 "json"
	common
	secret int
}
type common struct{ Name string }
type hidden struct{}
func (hidden) Close() {}
func (o Options) Check(visit func(at Block)) {}
func Open(path string, more ...int) *hidden { return nil }
func Max[T ~int | ~uint](a T) {}
`

func list(t *testing.T, source string) []string {
	t.Helper()
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "p.go", source, 0)
	if err != nil {
		t.Fatal(err)
	}
	p, err := new(types.Config).Check("m/p", files, []*ast.File{file}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return api.List("m", []*types.Package{p})
}

func TestChangesAreJudged(t *testing.T) {
	const breaks, adds, keeps = "breaks", "adds to", "keeps"
	for _, c := range []struct{ effect, old, new string }{
		{breaks, "func Open", "func open"},
		{breaks, "path string", "path []byte"},
		{breaks, "...int", "[]int"},
		{breaks, "512", "1024"},
		{breaks, "Sector =", "Sector int ="},
		{breaks, "Default Options", "Default *Options"},
		{breaks, "Block uint32", "Block uint64"},
		{breaks, "Sync() error", "Sync() error; Size() int64"},
		{breaks, "Sync() error", "Sync() error; sealed()"},
		{breaks, "Reader; ", ""},
		{breaks, "Size int64", "Size int"},
		{breaks, `"json"`, `"yaml"`},
		{breaks, "secret int", "secret []int"},
		{breaks, "Name string", "name string"},
		{breaks, "Close", "Shut"},
		{breaks, "(o Options)", "(o *Options)"},
		{breaks, " | ~uint", ""},
		{breaks, "package p", "package q"},
		{adds, "secret int", "Secret int"},
		{adds, "func Open", "func Create() {}\nfunc Open"},
		{adds, "func Open", "func (Block) Next() {}\nfunc Open"},
		{keeps, "path string", "name string"},
		{keeps, "common\n\tsecret", "Name string\n\tsecret"},
		{keeps, "at Block", "b Block"},
		{keeps, "secret int", "private bool"},
		{keeps, "Reader; ", "Read([]uint8) error; "},
	} {
		broken, added := api.Compare(list(t, before), list(t, strings.Replace(before, c.old, c.new, 1)))
		effect := keeps
		if len(broken) > 0 {
			effect = breaks
		} else if len(added) > 0 {
			effect = adds
		}
		if effect != c.effect {
			t.Errorf("%q for %q %s the API, but it %s it", c.new, c.old, c.effect, effect)
		}
	}
}
