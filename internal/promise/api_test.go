package promise

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"reflect"
	"slices"
	"strings"
	"testing"

	_ "github.com/sprinkledb/sprinkle/host" // so that a change to it is not met with a cached pass
)

func TestTheLibraryKeepsWhatItExported(t *testing.T) {
	const host = "github.com/sprinkledb/sprinkle/host"
	list := exec.Command("go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}", host)
	list.Stderr = os.Stderr
	out, err := list.Output()
	if err != nil {
		t.Fatal(err)
	}
	compiled := map[string]string{}
	for line := range strings.Lines(string(out)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		compiled[path] = file
	}
	imports := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })

	a := api{names: map[types.Type]string{}}
	var exported []types.Object
	for _, path := range []string{host, host + "/rdf"} {
		pkg, err := imports.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				exported = append(exported, object)
				if _, ok := object.(*types.TypeName); ok {
					a.names[types.Unalias(object.Type())] = pkg.Name() + "." + name
				}
			}
		}
	}
	for _, object := range exported {
		a.addObject(object)
	}
	Keep(t, "api", a.lines)
}

// An api is what a program can depend on. Names of parameters and unexported fields are no part of it.
type api struct {
	// names has each type's exported name, so that one may move to another package and leave an alias.
	names map[types.Type]string
	lines []string
}

func (a *api) add(format string, args ...any) {
	a.lines = append(a.lines, fmt.Sprintf(format, args...))
}

func (a *api) addObject(object types.Object) {
	name := object.Pkg().Name() + "." + object.Name()
	switch object := object.(type) {
	case *types.Const:
		a.add("%s const %s = %s", name, a.spell(object.Type()), object.Val().ExactString())
	case *types.Var:
		a.add("%s var %s", name, a.spell(object.Type()))
	case *types.Func:
		a.add("%s %s", name, a.spell(object.Type()))
	case *types.TypeName:
		a.addType(name, object.Type())
	}
}

func (a *api) addType(name string, t types.Type) {
	if fields, ok := t.Underlying().(*types.Struct); ok {
		a.add("%s type struct", name)
		for i := range fields.NumFields() {
			if field := fields.Field(i); field.Exported() {
				a.add("%s.%s field %s", name, field.Name(), a.spell(field.Type()))
				if key, _, _ := strings.Cut(reflect.StructTag(fields.Tag(i)).Get("json"), ","); key != "" {
					a.add("%s.%s json %s", name, field.Name(), key)
				}
			}
		}
	} else {
		// An interface is one line, since a new method breaks those who implement it.
		a.add("%s type %s", name, a.spell(t.Underlying()))
	}
	// A type with pointer methods is held, and compared, by its pointer.
	if types.Comparable(t) && types.NewMethodSet(types.NewPointer(t)).Len() <= types.NewMethodSet(t).Len() {
		a.add("%s is comparable", name)
	}
	for receiver, t := range map[string]types.Type{"value": t, "pointer": types.NewPointer(t)} {
		for method := range types.NewMethodSet(t).Methods() {
			if method.Obj().Exported() {
				a.add("%s.%s %s method %s", name, method.Obj().Name(), receiver, a.spell(method.Type()))
			}
		}
	}
}

func (a *api) spell(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		if name, ok := a.names[t]; ok {
			return name
		}
		name := t.Obj().Name()
		if pkg := t.Obj().Pkg(); pkg != nil {
			name = pkg.Path() + "." + name
		}
		if t.TypeArgs().Len() > 0 {
			name += "[" + a.spellAll(slices.Collect(t.TypeArgs().Types())) + "]"
		}
		return name
	case *types.Pointer:
		return "*" + a.spell(t.Elem())
	case *types.Slice:
		return "[]" + a.spell(t.Elem())
	case *types.Map:
		return "map[" + a.spell(t.Key()) + "]" + a.spell(t.Elem())
	case *types.Signature:
		dots := ""
		if t.Variadic() {
			dots = "..."
		}
		return strings.TrimSuffix(fmt.Sprintf("func(%s%s) (%s)", a.spell(t.Params()), dots, a.spell(t.Results())), " ()")
	case *types.Tuple:
		var list []types.Type
		for v := range t.Variables() {
			list = append(list, v.Type())
		}
		return a.spellAll(list)
	default:
		return types.TypeString(t, (*types.Package).Name)
	}
}

func (a *api) spellAll(list []types.Type) string {
	names := make([]string, len(list))
	for i, t := range list {
		names[i] = a.spell(t)
	}
	return strings.Join(names, ", ")
}
