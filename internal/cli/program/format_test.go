//go:build unix

package program

import (
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/wire"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

// beam has a variable of each kind.
func beam() asktell.Problem {
	return asktell.Problem{
		Names: []string{"x", "n", "half", "fixed", "odd"}, X0: []float64{5, 3, 2, 4, 1.5},
		Lower: []float64{-1000.00006, 0, 0, 4, 0.5}, Upper: []float64{1e20, 9, 9, 4, 9}, Step: []float64{0, 1, 0.5, 0, 1},
	}
}

// filled returns an input as the program would read it, with the first variable at x.
func filled(p asktell.Problem, method asktell.Method, deck string, x float64) (string, error) {
	m, err := asktell.New(p, method, asktell.Options{MaxEvaluations: 100})
	if err != nil {
		return "", err
	}
	c := For(p, []string{"true"}, 0, Setup{inputs: []input{{path: "deck", data: []byte(deck)}}})
	c.Leeway = LeewayOf(m)
	prog, err := New(c)
	if err != nil {
		return "", err
	}
	q, _, err := prog.Written(asktell.Query{ID: 7, X: append([]float64{x}, p.X0[1:]...)})
	if err != nil {
		return "", err
	}
	return c.expand(prog.inputs[0], q, inInput)
}

func TestNumbersInInputs(t *testing.T) {
	for _, c := range []struct {
		deck string
		x    float64
		want string
	}{
		{"{x} {n} {half} {fixed} {odd} {id}", 5, "5.0 3 2.0 4 1.5 7"},
		{"{x}", 1e-7, "1.0e-07"},
		{"{x}", -1.25e-7, "-1.25e-07"},
		{"{x}", 1e15, "1.0e+15"},
		{"{x:10.4f}{n:3d}{half:5.1f}{n:4.0f}{id:03d}", 1.0 / 3, "    0.3333  3  2.0  3.007"},
		{"{x:11.3E}|{x}", -12.3456, " -1.235E+01|-12.35"}, // every placeholder has the one point
		{"{x:8.4f} {x:5.1f}", 0.123456, "  0.1000   0.1"},
		{"{x:.3g}", 5, "5.00"},
		{"{x:6.2f}", -1e-9, "  0.00"},
		{"{x:10.4f}", -1000.00006, "-1000.0000"}, // the nearest lies outside the bounds
		{"{x:10.3e}", -1000.00006, "-1.000e+03"},
		{"Young's {x:4.1f}, name='a' {x:4.1f} 'b'", 2, "Young's  2.0, name='a'  2.0 'b'"},
		{"{{x:10.4f}}", 1, "{x:10.4f}"},
	} {
		if got, err := filled(beam(), methods.Auto{}, c.deck, c.x); got != c.want || err != nil {
			t.Errorf("%s at %v: got %q, %v; want %q", c.deck, c.x, got, err, c.want)
		}
	}
}

func TestAProgramsOwnFormatsStay(t *testing.T) {
	for _, own := range []string{
		`print(f"it's {x:10.4f}", '{x:.2f}'.format(x=x), f"\"{n:3d}")`,
		"deck = f'''\n{x:10.4f}\n'''",
		`println!("{x:8.3e} {{x:8.3e}}");`,
		"checkpoint: model-{x:.3f}.h5",
		"${x:2d} {x:1} {x: 10.4f} {n:d} {loss:10.4f}",
	} {
		want := own + "\nx = 0.123456789"
		if got, err := filled(beam(), methods.Auto{}, own+"\nx = {x}", 0.123456789); got != want || err != nil {
			t.Errorf("%s became %s, %v", own, got, err)
		}
	}
	_, err := simulate(t, Options{}, wire.Shape{}, "echo", `"{r1:5.1f}"`)
	if err == nil || !strings.Contains(err.Error(), "{r1:5.1f} stands within quotes") {
		t.Errorf("got %v", err)
	}
}

func TestFormatsThatCannotBeServed(t *testing.T) {
	one := asktell.Problem{Names: []string{"x", "y"}, X0: []float64{0.5, 0.5}}
	sampled, linear, coupled, narrow := one, one, one, one
	sampled.Samples = 3
	linear.Linear = []asktell.LinearConstraint{{Coefficients: []float64{1, 0}, Upper: new(1.0)}}
	coupled.Regularizer = prox.Simplex{Total: 1}
	narrow.Lower, narrow.Upper = []float64{0.41, 0}, []float64{0.51, 1}
	const rounds = `rounds x, and the value cannot be booked at the rounded point; give the variable a "step"`
	for _, c := range []struct {
		problem     asktell.Problem
		method      asktell.Method
		deck, fault string
	}{
		{one, methods.QuasiNewton{}, "{x:10.4f}", rounds},
		{one, methods.QuasiNewton{}, "{x:24.16e}", ""},
		{sampled, methods.Auto{}, "{x:10.4f}", rounds},
		{linear, methods.Auto{}, "{x:10.4f}", rounds},
		{linear, methods.Auto{}, "{y:10.4f}", ""},
		{coupled, methods.Auto{}, "{x:10.4f}", rounds},
		{narrow, methods.Auto{}, "{x:3d}", "no number between the bounds 0.41 and 0.51"},
		{beam(), methods.Auto{}, "{odd:3d}", "odd is 1.5: {odd:3d} rounds odd"},
		{one, methods.Auto{}, "{x:5.4f}", "x is 0.5000, which does not fit the 5 columns of {x:5.4f}"},
	} {
		_, err := filled(c.problem, c.method, c.deck, 0.5)
		if (err == nil) != (c.fault == "") || err != nil && !strings.Contains(err.Error(), c.fault) {
			t.Errorf("%s: got %v, want %q", c.deck, err, c.fault)
		}
	}
}

func TestArgparseReadsEveryArgument(t *testing.T) {
	if _, err := exec.LookPath("python3"); err != nil {
		t.Skip("there is no python3")
	}
	const script = `import argparse
p = argparse.ArgumentParser()
p.add_argument("--x", type=float, nargs="+")
print(*p.parse_args().x)`
	values, args := []float64{-1e-7, -1.2345678901234567e-200, -3e22, 1e-7, -2}, []string{"-c", script, "--x"}
	for _, x := range values {
		args = append(args, string(inArgument(Variable{}, nil, x)))
	}
	out, err := exec.CommandContext(t.Context(), "python3", args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	for i, word := range strings.Fields(string(out)) {
		if got, _ := strconv.ParseFloat(word, 64); got != values[i] {
			t.Errorf("%v was read as %s", values[i], word)
		}
	}
}
