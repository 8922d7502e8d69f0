package answers

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/text"
	"github.com/zoprox/zoprox/internal/cli/wire"
	"github.com/zoprox/zoprox/methods"
)

// Each result lists line:id=value.
var readable = map[string]string{
	"{\"id\": 1, \"value\": 0.25}\r\n\r\n{\"id\": 2, \"value\": null}":              "1:1=0.25 3:2=NaN",
	"[\n{\"id\": 1, \"value\": NaN},\n{\"id\": 2, \"value\": -Infinity}]":           "2:1=NaN 3:2=-Inf",
	`{"answers": [{"Value": "1.5D-03", "x": [{"id": 9}], "ID": 3.0}], "host": "a"}`: "1:3=0.0015",
	"[]": "",

	"\ufeff[draft] Runs, by \"me\n\nx,VALUE, Id \n,,\n0.5,1.5D-03,7\n\n0.6,,8\n0.7, \"2\",9,,": "5:7=0.0015 8:9=2 empty=1",
	"sep=;\nid;value;note\n1;0,25;\"a;\nb\"\n2;1,234\n3;-1,5E-03\n4;1.234,5":                   "3:1=0.25 5:2=1.234 6:3=-0.0015 7:4=1234.5",
	"id,value\n1,1.234\n\ufeffid,value\n2,\"1,234.5\"\n3,failed":                               "2:1=1.234 4:2=1234.5 5:3=NaN",
	"\xff\xfei\x00d\x00\t\x00v\x00a\x00l\x00u\x00e\x00\r\x00\n\x001\x00\t\x002\x00":            "2:1=2",

	"id;value\n1;1,234":              "2:1=1.234",
	"id;x;value\n1;0.5;1.234":        "2:1=1.234",
	"id\tx\tvalue\n1\t0,5\t1,234":    "2:1=1.234",
	"id\tx\tvalue\n1\t\t1.234":       "2:1=1.234",
	"id;value\n1;1 234,5":            "2:1=1234.5",
	"id,value,note\n1.0,2,caf\xe9\n": "2:1=2",
}

var unreadable = map[string]string{
	" \n":                                 "empty",
	"7,0.25":                              `line 1: "7,0.25" is neither JSON`,
	`{"id": 1}`:                           `line 1: id 1 has no "value"`,
	`{"value": 1}`:                        `no "id"`,
	`{"id": 1.5, "value": 1}`:             "not a whole number",
	`{"id": 1, "value": true}`:            "true is not a number",
	`{"id": 1, "value": [1]}`:             "[1] is not a number",
	`{"id": 1, "value": "1,5"}`:           "not a number",
	`{"id": 1, "value": 1, "VALUE": 2}`:   "given twice",
	`[[7, 0.25]]`:                         "want an answer",
	"{\"id\": 1, \"value\": 1}\n\ndone":   "line 3: not valid JSON",
	"[\n{\"id\": 1, \"value\": 1},\n]":    "line 3: not valid JSON",
	"{\"id\": 1, \"value\": 1}\n{\"id\":": "line 2: the JSON is cut short",
	strings.Repeat("[", 100):              "nested",

	"id,value\n1,0,25":                 "line 2: the row has 3 cells",
	"id,value\n1,\"1,234\"":            `line 2: id 1: the value "1,234" is ambiguous`,
	"id;value\n1;1.234":                "ambiguous",
	"id\tvalue\n1\t1,234":              "ambiguous",
	"id;value\n1;1,234\n2;0.5":         "line 2: id 1: the value \"1,234\" is ambiguous",
	"id\tvalue\n1\t0,5\n2\t1.234":      "line 3: id 2: the value \"1.234\" is ambiguous",
	"id;value\n1;1,23,4":               "not a number",
	"id;value\n1.000;2":                "two ways",
	"id,value\n1,#DIV/0!":              "write NaN for a failed evaluation",
	"id,value\n,3":                     "line 2: the value \"3\" has no id",
	"t\nid,value,Value\n":              `line 2: two columns are called "value"`,
	"id,value,note\n1,2,\"open\n2,3,x": "line 2: extraneous or missing \"",
}

// A Set is all that one input holds.
type Set struct {
	Answers []wire.Answer
	Empty   int
}

func Parse(data []byte, p asktell.Problem) (s Set, err error) {
	report, err := Scan(data, p, nil, func(a wire.Answer) error {
		s.Answers = append(s.Answers, a)
		return nil
	})
	if err != nil {
		return Set{}, err
	}
	s.Empty = report.Empty
	return s, nil
}

func read(r io.Reader) (Set, error) {
	data, err := text.Read(r, MaxBytes)
	if err != nil {
		return Set{}, err
	}
	return Parse(data, asktell.Problem{X0: []float64{0}})
}

func describe(s Set) string {
	var parts []string
	for _, a := range s.Answers {
		parts = append(parts, fmt.Sprintf("%d:%d=%v", a.Line, a.ID, a.Value))
	}
	if s.Empty > 0 {
		parts = append(parts, fmt.Sprint("empty=", s.Empty))
	}
	return strings.Join(parts, " ")
}

func TestRead(t *testing.T) {
	for input, want := range readable {
		if got, err := read(strings.NewReader(input)); err != nil || describe(got) != want {
			t.Errorf("%q:\ngot  %s, %v\nwant %s", input, describe(got), err, want)
		}
	}
}

func TestReadRefuses(t *testing.T) {
	refuses := func(input, cause string) {
		if got, err := read(strings.NewReader(input)); err == nil || !strings.Contains(err.Error(), cause) || len(got.Answers) > 0 {
			t.Errorf("%.80q:\ngot  %s, %v\nwant %s", input, describe(got), err, cause)
		}
	}
	for input, cause := range unreadable {
		refuses(input, cause)
	}
	refuses("id,value\n"+strings.Repeat(",", maxLineBytes+1), "line 2 is longer")
}

// Whatever is read must come from a line of the input, and survive being written out.
func FuzzRead(f *testing.F) {
	for _, inputs := range []map[string]string{readable, unreadable} {
		for input := range inputs {
			f.Add([]byte(input))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		set, _ := read(bytes.NewReader(data))
		lines := 1 + bytes.Count(data, []byte("\n")) + bytes.Count(data, []byte("\r"))
		for _, a := range set.Answers {
			again, err := read(bytes.NewReader(wire.AppendOutputs(nil, a.Evaluation)))
			if err != nil || a.Line < 1 || a.Line > lines {
				t.Fatalf("%+v: %v", a, err)
			}
			if b := again.Answers[0]; b.ID != a.ID || b.Value != a.Value && !(math.IsNaN(b.Value) && math.IsNaN(a.Value*0)) {
				t.Fatalf("%+v came back as %+v", a, b)
			}
		}
	})
}

// An evaluation that is read for a problem with names, and objectives or bounds on values, must be one that a run takes or refuses.
func FuzzEvaluations(f *testing.F) {
	for _, seed := range []string{
		"kind,level,a,b\ng,0.5,1,2\nb,,NaN,\n", "kind;level;value;censored\ng;0,5;>=60;\nb;;3;True\n",
		",number,values_0,values_1,params_kind,params_level,state\n0,0,1,2,g,0.1,COMPLETE\n",
		`{"named": {"kind": "g", "level": 0.5}, "values": [1, null]} {"x": [1, 0], "value": 2, "censored": true}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, objectives := range [][]asktell.Criterion{nil, {{Name: "a"}, {Name: "b"}}} {
			p := asktell.Problem{
				X0: []float64{0, 0}, Lower: []float64{0, 0}, Upper: []float64{1, 1}, Names: []string{"kind", "level"}, Objectives: objectives,
				Choices: []asktell.Choices{{Names: []string{"g", "b"}}, {}}, When: [][]asktell.Condition{nil, {{Among: []float64{0}}}},
			}
			evaluations, _, err := Evaluations(data, p, nil)
			if err != nil {
				continue
			}
			if m, err := asktell.NewFrom(p, methods.Auto{}, asktell.Options{MaxEvaluations: 9}, evaluations); err == nil && len(m.Record().Evaluations) != len(evaluations) {
				t.Errorf("the record lacks some of %+v", evaluations)
			}
		}
	})
}
