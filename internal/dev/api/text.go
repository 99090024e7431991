package api

import (
	"fmt"
	"go/types"
	"iter"
	"strings"
)

// text writes a type as package p sees it, and lists the defined types in it.
func (l *lister) text(p *types.Package, t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		l.named(t.Origin().Obj())
		name := t.Obj().Name()
		if home := t.Obj().Pkg(); home != nil && home != p {
			name = l.path(home) + "." + name
		}
		return name + enclose("[", l.texts(p, t.TypeArgs().Types()), "]")
	case *types.Pointer:
		return "*" + l.text(p, t.Elem())
	case *types.Slice:
		return "[]" + l.text(p, t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), l.text(p, t.Elem()))
	case *types.Map:
		return fmt.Sprintf("map[%s]%s", l.text(p, t.Key()), l.text(p, t.Elem()))
	case *types.Signature:
		return "func" + l.signature(p, t)
	case *types.Interface:
		if t.IsMethodSet() {
			return l.methods(p, t)
		}
	case *types.Basic:
		return types.Typ[t.Kind()].Name() // One name for byte and uint8.
	}
	return types.TypeString(t, l.path)
}

func (l *lister) texts(p *types.Package, all iter.Seq[types.Type]) (texts []string) {
	for t := range all {
		texts = append(texts, l.text(p, t))
	}
	return texts
}

func (l *lister) methods(p *types.Package, t *types.Interface) string {
	var methods []string
	for m := range t.Methods() {
		methods = append(methods, m.Name()+l.signature(p, m.Signature()))
	}
	return "interface{" + strings.Join(methods, "; ") + "}"
}

func (l *lister) signature(p *types.Package, s *types.Signature) string {
	params, results := l.tuple(p, s.Params()), l.tuple(p, s.Results())
	if last := len(params) - 1; s.Variadic() {
		params[last] = "..." + strings.TrimPrefix(params[last], "[]")
	}
	text := l.typeParams(p, s.TypeParams()) + "(" + strings.Join(params, ", ") + ")"
	if len(results) == 1 {
		return text + " " + results[0]
	}
	return text + enclose(" (", results, ")")
}

func (l *lister) tuple(p *types.Package, tuple *types.Tuple) (texts []string) {
	for v := range tuple.Variables() {
		texts = append(texts, l.text(p, v.Type()))
	}
	return texts
}

func (l *lister) typeParams(p *types.Package, list *types.TypeParamList) string {
	var params []string
	for param := range list.TypeParams() {
		params = append(params, param.Obj().Name()+" "+l.text(p, param.Constraint()))
	}
	return enclose("[", params, "]")
}

// enclose writes a list, or nothing for an empty one.
func enclose(before string, items []string, after string) string {
	if len(items) == 0 {
		return ""
	}
	return before + strings.Join(items, ", ") + after
}
