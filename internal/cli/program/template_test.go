package program

import (
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
)

func TestPlaceholders(t *testing.T) {
	q := asktell.Query{ID: 7, X: []float64{0.5, -1e-9, 3}, Sample: 12}
	plain := Config{Dim: 3, Names: []string{"rate", "", "value"}, Sampled: true}
	clash := Config{Dim: 3, Names: []string{"id", "sample", "a b"}}
	for _, c := range []struct {
		config           Config
		arg, want, fault string
	}{
		{plain, "--rate={rate},{x2}/{id}-{sample} {value}", "--rate=0.5,-0.000000001/7-12 3", ""},
		{plain, `{"r": {rate}}`, `{"r": 0.5}`, ""},
		{plain, "{{rate}} {{rat}} ${rate} {print} {} }{ {1} {a,b}", "{rate} {rat} ${rate} {print} {} }{ {1} {a,b}", ""},
		{plain, "{rat}", "", `did you mean "rate"?`},
		{clash, "{x.id} {sample} {a b}", "0.5 -0.000000001 3", ""},
		{clash, "{id}", "", "write {x.id}"},
		{Config{Dim: 3}, "{sample}", "", `no "samples"`},
	} {
		var got string
		args, _, err := newPlaceholders(c.config).parseAll([]string{c.arg}, nil)
		if err == nil {
			got, err = c.config.expand(args[0], q, inArgument)
		}
		switch {
		case err != nil && (c.fault == "" || !strings.Contains(err.Error(), c.fault)):
			t.Errorf("%s: %v", c.arg, err)
		case err == nil && got != c.want:
			t.Errorf("%s became %s", c.arg, got)
		}
	}
}
