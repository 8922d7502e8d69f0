//go:build unix

package main

import (
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// features has, under the reference's name for each, its field of the spec or else its variable.
var features = map[string]struct{ field, variable string }{
	"residuals":           {field: `"residuals": 3, "loss": {"name": "l1", "weight": 1}`},
	"objectives":          {field: `"objectives": [{"name": "a"}, {"name": "b"}]`},
	"constraints":         {field: `"constraints": [{"upper": 1}]`},
	"linear":              {field: `"linear": [{"coefficients": [ONES], "upper": 9}]`},
	"maximize":            {field: `"maximize": true`},
	"target":              {field: `"target": 0`},
	"tolerance":           {field: `"tolerance": 0.1`},
	"workers":             {field: `"workers": 2`},
	"global":              {field: `"options": {"global": true}`},
	"sum":                 {field: `"samples": 20`},
	"stream":              {field: `"samples": "stream"`},
	"penalty":             {field: `"regularizer": {"name": "l1", "weight": 1}`},
	"coupled regularizer": {field: `"regularizer": {"name": "l2_ball", "radius": 9}`},
	"trustregion":         {field: `"method": "trustregion"`},
	"quasinewton":         {field: `"method": "quasinewton"`},
	"a paper's method":    {field: `"method": "zproxsg"`},
	"step":                {variable: `{"start": 1, "lower": 0, "upper": 5, "step": 1}`},
	"names":               {variable: `{"choices": ["p", "q"]}`},
}

func TestTheReferenceListsTheRefusedPairs(t *testing.T) {
	listed := map[[2]string]bool{}
	page := contents(t, filepath.Join(repository, "docs", "reference", "limits.md"))
	for _, row := range regexp.MustCompile("(?m)^\\| `(.*?)` \\| `(.*?)` \\|").FindAllStringSubmatch(page, -1) {
		for other := range strings.SplitSeq(row[2], "`, `") {
			listed[[2]string{min(row[1], other), max(row[1], other)}] = true
		}
	}
	names, run := slices.Sorted(maps.Keys(features)), filepath.Join(t.TempDir(), "run.json")
	for k, a := range names {
		for _, b := range names[k+1:] {
			fieldA, _, _ := strings.Cut(features[a].field, ":")
			if fieldA != "" && strings.HasPrefix(features[b].field, fieldA) {
				continue // two values of one field
			}
			o, pair := zoprox(specWith(a, b), "init", run, "--force", "--spec", "-"), [2]string{a, b}
			if refused := o.Code != 0; refused != listed[pair] {
				t.Errorf("%s with %s: refused is %t, and the reference says otherwise\n%s", a, b, refused, o.Err)
			}
			delete(listed, pair)
		}
	}
	equal(t, "listed pairs that were not tried", map[[2]string]bool{}, listed)
}

func specWith(names ...string) string {
	const plain = `{"start": 1, "lower": 0, "upper": 5}`
	fields, variables := `"max_evaluations": 50`, []string{plain, plain}
	for _, name := range names {
		if f := features[name]; f.field != "" {
			fields += ", " + f.field
		} else {
			variables = append(variables, f.variable)
		}
	}
	fields = strings.ReplaceAll(fields, "ONES", "1"+strings.Repeat(", 1", len(variables)-1))
	return fmt.Sprintf(`{%s, "variables": [%s]}`, fields, strings.Join(variables, ", "))
}
