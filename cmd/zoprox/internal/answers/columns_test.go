package answers

import (
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

// parsed returns the answers as JSON, or the error.
func parsed(input string, residuals int, constraints ...string) string {
	p := asktell.Problem{X0: []float64{0}, Names: []string{"residual9"}, Residuals: residuals}
	for _, name := range constraints {
		p.Constraints = append(p.Constraints, asktell.Constraint{Name: name})
	}
	set, err := Parse([]byte(input), p)
	if err != nil {
		return err.Error()
	}
	var out []byte
	for _, a := range set.Answers {
		out = wire.AppendOutputs(out, a.Evaluation)
	}
	return string(out) + strings.Repeat(" open", set.Empty)
}

func TestOutputs(t *testing.T) {
	const whole, failed = `{"id": 7, "residuals": [1.5, -2], "constraints": [1.234]}`, `{"id": 7, "value": null}`
	const head = "id,residual1,residual2,-gap\n"
	for input, want := range map[string]string{
		whole: whole,
		`{"ID": 7, "Residuals": ["1.5", -2], "constraints": 1.234, "value": 9}`: whole,
		failed:                         failed,
		`{"id": 7, "residuals": null}`: failed,
		`{"id": 7, "residuals": [1, NaN], "constraints": [1]}`:    failed,
		`{"id": 7, "residuals": [1, 2], "constraints": [null]}`:   failed,
		`{"id": 7, "residuals": [1, 2]}`:                          "has 0 constraints, but the problem has 1",
		`{"id": 7, "residuals": [[1], [2]], "constraints": [1]}`:  `"residuals" holds [1]`,
		`{"id": 7, "residuals": [1, 2], "constraints": {"a": 1}}`: "it is a list of numbers",

		head + "7,1.5,-2,1.234\n" + head + "8,,,":                                whole + " open",
		"Fit\n'-GAP;residual9;residual2;id;residual1;value\n1,234;0;-2;7;1,5;99": whole,
		head + "7,,failed":    failed,
		"id,value\n7,NaN":     failed,
		head + "7,1,,3":       `column "residual2" is empty`,
		head + "7,1,#N/A,3":   `line 2: id 7: column "residual2": the value "#N/A"`,
		head + ",,2,":         "has no id",
		"id,value\n7,1":       `has 0 columns of outputs, but the problem has 3; it lacks "residual1"`,
		"residual3," + head:   `has 4 columns of outputs, but the problem has 3, and none called "residual3"`,
		"Residual1," + head:   `two columns are called "residual1"`,
		"id,r1,r2,gap\n7,1,2": `an "id" and a "residual1" column`,
	} {
		if got := parsed(input, 2, "-gap"); !strings.Contains(got, want) {
			t.Errorf("%q:\ngot  %s\nwant %s", input, got, want)
		}
	}
}

func TestConstraintsNeedAValue(t *testing.T) {
	for input, want := range map[string]string{`{"id": 7, "constraints": [1]}`: `no "value"`, "id,c\n7,1": `lacks "value"`} {
		if got := parsed(input, 0, "c"); !strings.Contains(got, want) {
			t.Errorf("%q gives %s", input, got)
		}
	}
}

func TestAColumnInALegacyCodePageIsNamedAsTheCause(t *testing.T) {
	if got := parsed("id,value,H\xf6he\n7,1,2", 0, "Höhe"); !strings.Contains(got, "save the file as UTF-8") {
		t.Error(got)
	}
}

// Programs that were written for plain values may have used these names for their own notes.
func TestAPlainProblemIgnoresOutputs(t *testing.T) {
	for _, input := range []string{`{"id": 7, "value": 1, "residuals": [null], "constraints": "met"}`, "id,value,residual1\n7,1,NaN"} {
		if got := parsed(input, 0); got != `{"id": 7, "value": 1}` {
			t.Errorf("%q gives %s", input, got)
		}
	}
}
