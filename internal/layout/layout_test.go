// Package layout holds the project to the picture of its packages in docs/architecture.md.
package layout

import (
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/sprinkledb/sprinkle/"

// lines returns the line of each package in a picture. A line has names and then, after two
// spaces, their job. It lies inside the last line that is indented less. A name that ends in / is only a folder.
func lines(picture string) map[string]int {
	type folder struct {
		indent int
		path   string
	}
	around, at := []folder{{indent: -1}}, map[string]int{}
	for n, line := range strings.Split(picture, "\n") {
		text := strings.TrimLeft(line, " ")
		if text == "" {
			continue
		}
		indent := len(line) - len(text)
		for around[len(around)-1].indent >= indent {
			around = around[:len(around)-1]
		}
		parent := around[len(around)-1].path
		names, _, _ := strings.Cut(text, "  ")
		for name := range strings.SplitSeq(names, ", ") {
			if !strings.HasSuffix(name, "/") {
				at[path.Join(parent, name)] = n
			}
		}
		around = append(around, folder{indent, path.Join(parent, names)})
	}
	return at
}

// imports returns each package's imports within the project, on every system and under every tag, tests aside.
func imports(t *testing.T, root fs.FS) map[string][]string {
	all := map[string][]string{}
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if base := path.Base(name); entry.IsDir() && name != "." && (base == "testdata" || base == "node_modules" || base[0] == '.') {
			return fs.SkipDir
		}
		if !strings.HasSuffix(name, ".go") {
			return nil
		}
		dir := path.Dir(name)
		if all[dir] = slices.Clip(all[dir]); strings.HasSuffix(name, "_test.go") {
			return nil
		}
		text, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			target, _ := strconv.Unquote(spec.Path.Value)
			if target, ours := strings.CutPrefix(target, module); ours && !slices.Contains(all[dir], target) {
				all[dir] = append(all[dir], target)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func faults(at map[string]int, imports map[string][]string) (list []string) {
	for _, name := range slices.Sorted(maps.Keys(at)) {
		if _, ok := imports[name]; !ok {
			list = append(list, name+" is in the picture, and is no package")
		}
	}
	for _, name := range slices.Sorted(maps.Keys(imports)) {
		line, ok := at[name]
		if !ok {
			list = append(list, name+" is not in the picture")
		}
		for _, target := range imports[name] {
			if below, drawn := at[target]; ok && drawn && below <= line {
				list = append(list, name+" imports "+target+", which is not below it")
			}
		}
	}
	return list
}

func TestImportsPointDownThePicture(t *testing.T) {
	root := os.DirFS("../..")
	page, err := fs.ReadFile(root, "docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	picture := strings.Split(strings.ReplaceAll(string(page), "\r", ""), "```")[1]
	for _, fault := range faults(lines(picture), imports(t, root)) {
		t.Errorf("docs/architecture.md: %s", fault)
	}
}

func TestFaultsAreFound(t *testing.T) {
	at := lines("top  A job, in words\nin/\n  a, b  Peers\n  gone\nlow")
	got := faults(at, map[string][]string{"top": {"in/a", "low"}, "in/a": {"in/b"}, "in/b": {"low"}, "low": {"top"}, "new": nil})
	want := []string{
		"in/gone is in the picture, and is no package",
		"in/a imports in/b, which is not below it",
		"low imports top, which is not below it",
		"new is not in the picture",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
