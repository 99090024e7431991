package main

import (
	"encoding/json"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"strings"
	"testing"
)

// Compiling for a platform takes half a minute from a cold cache. Checking the
// types finds the same mistakes in a second.
func TestEveryPlatformTypeChecks(t *testing.T) {
	positions, parsed := token.NewFileSet(), map[string]*ast.File{}
	for _, p := range platforms {
		t.Run(p.String(), func(t *testing.T) {
			listing, err := output(p.env(), "go", "list", "-deps", "-json=ImportPath,Dir,GoFiles,ImportMap", module+"/cmd/...")
			if err != nil {
				t.Fatal(err)
			}
			checked := map[string]*types.Package{"unsafe": types.Unsafe}
			for packages := json.NewDecoder(strings.NewReader(listing)); packages.More(); {
				source := listedPackage{checked: checked}
				if err := packages.Decode(&source); err != nil {
					t.Fatal(err)
				}
				if checked[source.ImportPath] != nil {
					continue
				}
				var files []*ast.File
				for _, name := range source.GoFiles {
					path := filepath.Join(source.Dir, name)
					if parsed[path] == nil {
						if parsed[path], err = parser.ParseFile(positions, path, nil, parser.SkipObjectResolution); err != nil {
							t.Fatal(err)
						}
					}
					files = append(files, parsed[path])
				}
				standard := !strings.Contains(source.ImportPath, ".")
				config := types.Config{Importer: source, Sizes: types.SizesFor("gc", p.arch), IgnoreFuncBodies: standard}
				if checked[source.ImportPath], err = config.Check(source.ImportPath, positions, files, nil); err != nil {
					t.Fatal(err)
				}
			}
			if checked[module+"/cmd/s5"] == nil {
				t.Error("the tools were not checked")
			}
		})
	}
}

// A listedPackage comes from go list, after all that it imports.
type listedPackage struct {
	ImportPath, Dir string
	GoFiles         []string
	ImportMap       map[string]string
	checked         map[string]*types.Package
}

func (p listedPackage) Import(path string) (*types.Package, error) {
	if vendored, ok := p.ImportMap[path]; ok {
		path = vendored
	}
	return p.checked[path], nil
}
