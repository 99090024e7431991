// Package api lists what Go packages export, a line for each promise, so that
// a line which goes missing is an incompatible change. Its test holds pkg to
// the record in pkg/api.txt.
package api

import (
	"fmt"
	"go/types"
	"slices"
	"strings"
)

// List returns the sorted promises of some packages. It takes in the types of
// their module that they expose without exporting them. The names of
// parameters are left out, since they may change.
func List(module string, packages []*types.Package) []string {
	l := &lister{module: module, seen: map[*types.TypeName]bool{}}
	for _, p := range packages {
		l.add(p, "package %s", p.Name())
		for _, name := range p.Scope().Names() {
			if object := p.Scope().Lookup(name); object.Exported() {
				l.object(object)
			}
		}
	}
	slices.Sort(l.lines)
	return l.lines
}

// Compare returns the recorded lines that no longer hold, and the new ones.
func Compare(recorded, current []string) (broken, added []string) {
	without := func(lines, others []string) []string {
		return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
	}
	return without(recorded, current), without(current, recorded)
}

type lister struct {
	module string
	seen   map[*types.TypeName]bool
	lines  []string
}

func (l *lister) path(p *types.Package) string { return strings.TrimPrefix(p.Path(), l.module+"/") }

func (l *lister) add(p *types.Package, format string, args ...any) {
	l.lines = append(l.lines, l.path(p)+": "+fmt.Sprintf(format, args...))
}

func (l *lister) object(object types.Object) {
	p, name := object.Pkg(), object.Name()
	switch object := object.(type) {
	case *types.Const:
		l.add(p, "const %s %s = %s", name, l.text(p, object.Type()), object.Val().ExactString())
	case *types.Var:
		l.add(p, "var %s %s", name, l.text(p, object.Type()))
	case *types.Func:
		l.add(p, "func %s%s", name, l.signature(p, object.Signature()))
	case *types.TypeName:
		if object.IsAlias() {
			l.add(p, "type %s = %s", name, l.text(p, types.Unalias(object.Type())))
		} else {
			l.named(object)
		}
	}
}

// named lists a defined type of the module, once.
func (l *lister) named(object *types.TypeName) {
	p := object.Pkg()
	if p == nil || !strings.HasPrefix(p.Path(), l.module+"/") || l.seen[object] {
		return
	}
	l.seen[object] = true
	t := object.Type().(*types.Named)
	name := object.Name() + l.typeParams(p, t.TypeParams())
	if fields, ok := t.Underlying().(*types.Struct); ok {
		l.add(p, "type %s struct", name)
		if types.Comparable(t) {
			l.add(p, "type %s struct, comparable", name)
		}
		l.fields(p, name, fields)
	} else {
		// An interface is one line, which a further method therefore breaks.
		l.add(p, "type %s %s", name, l.text(p, t.Underlying()))
	}
	ofValue := types.NewMethodSet(t)
	for method := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if m := method.Obj().(*types.Func); m.Exported() {
			receiver := "*" + name
			if ofValue.Lookup(p, m.Name()) != nil {
				receiver = name
			}
			l.add(p, "type %s, method (%s) %s%s", name, receiver, m.Name(), l.signature(p, m.Signature()))
		}
	}
}

func (l *lister) fields(p *types.Package, owner string, s *types.Struct) {
	for i := range s.NumFields() {
		switch f := s.Field(i); {
		case f.Embedded() && f.Exported():
			l.add(p, "type %s, embeds %s%s", owner, l.text(p, f.Type()), tag(s, i))
		case f.Embedded(): // Its name is private, but not the fields that it lends.
			l.fields(p, owner, structOf(f.Type()))
		case f.Exported():
			l.add(p, "type %s, field %s %s%s", owner, f.Name(), l.text(p, f.Type()), tag(s, i))
		}
	}
}

// structOf returns the struct that t is or points to, or else an empty one.
func structOf(t types.Type) *types.Struct {
	switch t := t.Underlying().(type) {
	case *types.Pointer:
		return structOf(t.Elem())
	case *types.Struct:
		return t
	}
	return new(types.Struct)
}

func tag(s *types.Struct, field int) string {
	if s.Tag(field) == "" {
		return ""
	}
	return " `" + s.Tag(field) + "`"
}
