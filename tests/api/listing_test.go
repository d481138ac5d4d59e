package api

import (
	"fmt"
	"go/types"
	"slices"
	"strings"
)

// list returns one line for each thing about a package that a program can rely on.
// Names of parameters are left out, since nothing can.
func list(pkg *types.Package) []string {
	l := lister{pkg: pkg}
	for _, name := range pkg.Scope().Names() {
		switch object := pkg.Scope().Lookup(name).(type) {
		case *types.Const:
			l.add(object, "const %s %s = %s", name, l.text(object.Type()), object.Val().ExactString())
		case *types.Var:
			l.add(object, "var %s %s", name, l.text(object.Type()))
		case *types.Func:
			l.add(object, "func %s%s", name, l.signature(object.Signature()))
		case *types.TypeName:
			if object.Exported() {
				l.named(object)
			}
		}
	}
	slices.Sort(l.lines)
	return l.lines
}

type lister struct {
	pkg   *types.Package
	lines []string
}

func (l *lister) add(object types.Object, format string, args ...any) {
	if object.Exported() {
		l.lines = append(l.lines, short(l.pkg)+": "+fmt.Sprintf(format, args...))
	}
}

func short(pkg *types.Package) string { return strings.TrimPrefix(pkg.Path(), module+"/") }

func (l *lister) named(object *types.TypeName) {
	t, ok := object.Type().(*types.Named)
	if !ok {
		l.add(object, "type %s = %s", object.Name(), l.text(types.Unalias(object.Type())))
		return
	}
	name := object.Name() + l.typeParams(t.TypeParams())
	switch under := t.Underlying().(type) {
	case *types.Struct:
		if l.add(object, "type %s struct", name); types.Comparable(t) {
			l.add(object, "type %s is comparable", name)
		}
		for i := range under.NumFields() {
			field, kind := under.Field(i), "field"
			if field.Embedded() {
				kind = "embeds"
			}
			l.add(field, "type %s %s %s", name, kind, strings.TrimSpace(field.Name()+" "+l.text(field.Type())+" "+under.Tag(i)))
		}
	case *types.Interface:
		// All on one line, since a further method breaks whoever implements it.
		var names []string
		for method := range under.Methods() {
			names = append(names, method.Name())
			l.add(method, "type %s method %s%s", name, method.Name(), l.signature(method.Signature()))
		}
		l.add(object, "type %s interface { %s }", name, strings.Join(names, ", "))
	default:
		l.add(object, "type %s %s", name, l.text(under))
	}
	for method := range t.Methods() {
		l.add(method, "method (%s) %s%s", l.text(method.Signature().Recv().Type()), method.Name(), l.signature(method.Signature()))
	}
}

func (l *lister) text(t types.Type) string {
	switch t := t.(type) {
	case *types.Signature:
		return "func" + l.signature(t)
	case *types.Map:
		return "map[" + l.text(t.Key()) + "]" + l.text(t.Elem())
	}
	return types.TypeString(t, func(other *types.Package) string {
		if other == l.pkg {
			return ""
		}
		return short(other)
	})
}

func (l *lister) signature(s *types.Signature) string {
	tuple := func(vars *types.Tuple, variadic bool) string {
		var texts []string
		for v := range vars.Variables() {
			texts = append(texts, l.text(v.Type()))
		}
		if variadic {
			texts[len(texts)-1] = "..." + strings.TrimPrefix(texts[len(texts)-1], "[]")
		}
		return "(" + strings.Join(texts, ", ") + ")"
	}
	text := l.typeParams(s.TypeParams()) + tuple(s.Params(), s.Variadic())
	if s.Results().Len() > 0 {
		text += " " + tuple(s.Results(), false)
	}
	return text
}

func (l *lister) typeParams(params *types.TypeParamList) string {
	var texts []string
	for param := range params.TypeParams() {
		texts = append(texts, param.Obj().Name()+" "+l.text(param.Constraint()))
	}
	if texts == nil {
		return ""
	}
	return "[" + strings.Join(texts, ", ") + "]"
}
