// These tests hold the repository to the layout in docs/internals/architecture.md.
package internal_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/zoprox/zoprox/"

var (
	// Every top-level folder of code but internal. Each may import only the earlier ones.
	layers   = []string{"prox", "asktell", "methods", "serialize", "gonumopt", "cmd", "bindings", "examples", "cluster"}
	library  = layers[:4]
	commands = []string{"cmd", "bindings", "cluster"}

	// Package blas holds only the constants that blas64 takes.
	gonum = []string{"gonum.org/v1/gonum/floats", "gonum.org/v1/gonum/mat", "gonum.org/v1/gonum/blas/blas64", "gonum.org/v1/gonum/blas",
		"gonum.org/v1/gonum/lapack", "gonum.org/v1/gonum/lapack/gonum"}
)

func TestImportsRunOneWay(t *testing.T) {
	g := readImports(t, false)
	for folder := range g {
		if top(folder) != "internal" && !slices.Contains(layers, top(folder)) {
			t.Errorf("%s has no place in the layout", folder)
		}
	}
	for level, layer := range layers {
		for _, folder := range g.parts(layer) {
			for _, imported := range g[folder] {
				if target, ours := strings.CutPrefix(imported, module); ours && slices.Index(layers, top(target)) > level {
					t.Errorf("%s depends on %s, through %s", layer, target, folder)
				}
			}
		}
	}
}

func TestTheLibraryNeedsOnlyTheStandardLibraryAndGonum(t *testing.T) {
	g := readImports(t, false)
	for _, layer := range library {
		for _, folder := range g.parts(layer) {
			for _, imported := range g[folder] {
				foreign := imported == "C" || strings.Contains(top(imported), ".")
				if foreign && !strings.HasPrefix(imported, module) && !slices.Contains(gonum, imported) {
					t.Errorf("%s depends on %s, through %s", layer, imported, folder)
				}
			}
		}
	}
}

func TestOnlyTheCommandsUseTheirParts(t *testing.T) {
	g := readImports(t, false)
	for _, layer := range layers {
		for _, folder := range g.parts(layer) {
			if strings.HasPrefix(folder, "internal/cli/") && !slices.Contains(commands, layer) {
				t.Errorf("%s uses %s, which is for the commands and the bindings", layer, folder)
			}
		}
	}
}

// A path under internal tells on which side of the library a package stands.
func TestOnlyAboveAndCLIStandOnTheLibrary(t *testing.T) {
	above := func(folder string) bool {
		return strings.HasPrefix(folder, "internal/above/") || strings.HasPrefix(folder, "internal/cli/")
	}
	for folder, imports := range readImports(t, false) {
		for _, imported := range imports {
			target, ours := strings.CutPrefix(imported, module)
			switch {
			case !ours:
			case top(folder) == "internal" && !above(folder) && (top(target) != "internal" || above(target)):
				t.Errorf("%s uses %s, so it belongs under internal/above", folder, target)
			case slices.Contains(layers[:3], top(folder)) && above(target):
				t.Errorf("%s uses %s, which stands on it", folder, target)
			}
		}
	}
}

// Tests count as users, since they too could not reach a package that was moved.
func TestAPackageWithOneUserLiesBesideIt(t *testing.T) {
	g := readImports(t, true)
	users := map[string][]string{}
	for _, layer := range layers {
		for _, folder := range g.parts(layer) {
			users[folder] = append(users[folder], layer)
		}
	}
	for folder := range g {
		if strings.HasPrefix(folder, "internal/") && len(users[folder]) < 2 {
			t.Errorf("%s serves only %v; move it into an internal folder of its user", folder, users[folder])
		}
	}
}

// A graph holds the import paths of each folder's files.
type graph map[string][]string

// readImports parses the files of every module, so that no build constraint can hide an import.
func readImports(t *testing.T, withTests bool) graph {
	g, root := graph{}, os.DirFS("..")
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && (entry.Name() == "testdata" || entry.Name()[0] == '.'):
			return fs.SkipDir
		case path.Ext(name) != ".go", strings.HasSuffix(name, "_test.go") && !withTests:
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), path.Join("..", name), nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		imports := g[path.Dir(name)]
		for _, spec := range file.Imports {
			imports = append(imports, strings.Trim(spec.Path.Value, "\"`"))
		}
		slices.Sort(imports)
		g[path.Dir(name)] = slices.Compact(imports)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return g
}

// parts returns the folders of a layer, and those under internal that it uses without
// the help of another layer.
func (g graph) parts(layer string) []string {
	parts := slices.DeleteFunc(slices.Sorted(maps.Keys(g)), func(folder string) bool { return top(folder) != layer })
	for i := 0; i < len(parts); i++ {
		for _, imported := range g[parts[i]] {
			if folder, ours := strings.CutPrefix(imported, module); ours && top(folder) == "internal" && !slices.Contains(parts, folder) {
				parts = append(parts, folder)
			}
		}
	}
	return parts
}

func top(name string) string {
	first, _, _ := strings.Cut(name, "/")
	return first
}
