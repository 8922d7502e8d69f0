package internal_test

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	fenced    = regexp.MustCompile("(?ms)^```.*?^```$")
	link      = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading   = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInSlug = regexp.MustCompile(`[^\pL\pN _-]`)
	namedPage = regexp.MustCompile(`docs/[\w/-]+\.md(#[\w-]+)?`)
)

func TestEveryLinkLeadsSomewhere(t *testing.T) {
	tree := os.DirFS("..")
	linked := map[string]bool{}
	for name, text := range sources(t, tree) {
		targets := namedPage.FindAllString(text, -1)
		if path.Ext(name) == ".md" {
			targets = append(targets, linksIn(name, text)...)
		}
		for _, target := range targets {
			file, anchor, _ := strings.Cut(target, "#")
			linked[file] = linked[file] || name == "README.md"
			if _, err := fs.Stat(tree, file); err != nil {
				t.Errorf("%s: %v", name, err)
			} else if page, _ := fs.ReadFile(tree, file); anchor != "" && !slices.Contains(anchors(string(page)), anchor) {
				t.Errorf("%s: %s has no heading #%s", name, file, anchor)
			}
		}
	}
	pages, _ := fs.Glob(tree, "docs/*/*.md") // the pattern is well formed
	strays, _ := fs.Glob(tree, "docs/*.md")
	for _, page := range append(pages, strays...) {
		if !linked[page] {
			t.Errorf("the README does not list %s", page)
		}
	}
}

// sources returns the text of each file that may name a page.
func sources(t *testing.T, tree fs.FS) map[string]string {
	t.Helper()
	kinds := []string{"", ".md", ".go", ".py", ".sh", ".c", ".h", ".f90", ".toml"}
	texts := map[string]string{}
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && strings.HasPrefix(entry.Name(), ".") && name != "." && name != ".ci":
			return fs.SkipDir
		case !entry.Type().IsRegular() || !slices.Contains(kinds, path.Ext(name)):
			return nil
		}
		text, err := fs.ReadFile(tree, name)
		if !slices.Contains(text, 0) { // or else it is a program that was built here
			texts[name] = string(text)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return texts
}

// linksIn returns a page's links within the repository, as paths from its root.
func linksIn(name, text string) (targets []string) {
	for _, found := range link.FindAllStringSubmatch(fenced.ReplaceAllString(text, ""), -1) {
		switch target := found[1]; {
		case strings.HasPrefix(target, "#"):
			targets = append(targets, name+target)
		case !strings.Contains(target, "://"):
			targets = append(targets, path.Join(path.Dir(name), target))
		}
	}
	return targets
}

// anchors names a page's headings as GitHub does.
func anchors(text string) (names []string) {
	for _, found := range heading.FindAllStringSubmatch(fenced.ReplaceAllString(text, ""), -1) {
		names = append(names, strings.ReplaceAll(notInSlug.ReplaceAllString(strings.ToLower(found[1]), ""), " ", "-"))
	}
	return names
}
