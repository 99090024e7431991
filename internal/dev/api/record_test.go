package api_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/s5progs/s5progs/internal/dev/api"
	"github.com/s5progs/s5progs/internal/dev/testenv"
)

const (
	module = "github.com/s5progs/s5progs"
	pkgDir = "../../../pkg"
	record = pkgDir + "/api.txt"
)

var (
	add     = flag.Bool("add", false, "record additions to the API, if nothing is broken")
	rewrite = flag.Bool("rewrite", false, "record the API as it is, even if that breaks its users")
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A listed package is what "go list" says of one.
type listed struct {
	ImportPath, Dir, Export, Doc              string
	IgnoredGoFiles, TestGoFiles, XTestGoFiles []string
}

// load returns the public packages, and an importer that has them.
func load(t *testing.T) (public []listed, compiled types.Importer) {
	testenv.Need(t, "go")
	// Reading the folders makes a cached result lapse when a file changes.
	check(t, filepath.WalkDir(pkgDir, func(_ string, _ fs.DirEntry, err error) error { return err }))
	cmd := exec.Command("go", "list", "-export", "-deps", "-json", module+"/pkg/...")
	cmd.Stderr = t.Output()
	out, err := cmd.Output()
	check(t, err)
	exports := map[string]string{}
	for packages := json.NewDecoder(bytes.NewReader(out)); packages.More(); {
		var p listed
		check(t, packages.Decode(&p))
		exports[p.ImportPath] = p.Export
		if strings.HasPrefix(p.ImportPath, module+"/pkg/") && !strings.Contains(p.ImportPath+"/", "/internal/") {
			public = append(public, p)
		}
	}
	open := func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) }
	return public, importer.ForCompiler(token.NewFileSet(), "gc", open)
}

func TestRecordHolds(t *testing.T) {
	public, compiled := load(t)
	var packages []*types.Package
	for _, p := range public {
		imported, err := compiled.Import(p.ImportPath)
		check(t, err)
		packages = append(packages, imported)
	}
	current := api.List(module, packages)
	text, err := os.ReadFile(record)
	check(t, err)
	broken, added := api.Compare(strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' }), current)
	switch {
	case *rewrite || *add && len(broken) == 0:
		check(t, os.WriteFile(record, []byte(strings.Join(current, "\n")+"\n"), 0o666))
	case len(broken) > 0:
		t.Errorf("incompatible change; pkg/api.txt promises:\n%s\nWhat is new:\n%s", strings.Join(broken, "\n"), strings.Join(added, "\n"))
	case len(added) > 0:
		t.Errorf("not in pkg/api.txt; to promise this for good, run 'go test ./internal/dev/api -add':\n%s", strings.Join(added, "\n"))
	}
}

// The record is made on one system, and so must not depend on it.
func TestNoExportsForOtherSystems(t *testing.T) {
	public, _ := load(t)
	for _, p := range public {
		for _, name := range p.IgnoredGoFiles {
			file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(p.Dir, name), nil, 0)
			check(t, err)
			if !strings.HasSuffix(name, "_test.go") && ast.FileExports(file) {
				t.Errorf("%s/%s exports something", p.ImportPath, name)
			}
		}
	}
}
