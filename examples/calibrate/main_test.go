package main

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
)

func TestTheSimulationKeepsTheEquationsInvariant(t *testing.T) {
	invariant := func(c census) float64 {
		return truth[3]*c[0] - truth[2]*math.Log(c[0]) + truth[1]*c[1] - truth[0]*math.Log(c[1])
	}
	path := simulate(truth)
	for step, c := range path {
		if drift := invariant(c) - invariant(path[0]); !(math.Abs(drift) < 1e-6) {
			t.Fatalf("it has drifted by %v at step %d", drift, step)
		}
	}
}

// gaussNewton fits the data from the truth by central differences, and gives the textbook's standard errors.
func gaussNewton(t *testing.T, data []census) (x, errs []float64) {
	m, n := problem.Residuals, len(truth)
	x, jacobian := slices.Clone(truth), mat.NewDense(m, n, nil)
	var r *mat.VecDense
	for range 20 {
		fd.Jacobian(jacobian, func(y, x []float64) { copy(y, residuals(x, data)) }, x, &fd.JacobianSettings{Formula: fd.Central})
		r = mat.NewVecDense(m, residuals(x, data))
		var step mat.VecDense
		rig.Must(t, step.SolveVec(jacobian, r))
		point := mat.NewVecDense(n, x)
		point.SubVec(point, &step)
	}
	var covariance mat.Dense
	covariance.Mul(jacobian.T(), jacobian)
	rig.Must(t, covariance.Inverse(&covariance))
	for i := range x {
		errs = append(errs, math.Sqrt(covariance.At(i, i)*mat.Dot(r, r)/float64(m-n)))
	}
	return x, errs
}

func TestTheFitAgreesWithGaussNewton(t *testing.T) {
	for seed := range uint64(3) {
		data := generate(seed)
		r, err := calibrate(t.Context(), data)
		if err != nil || r.Status != asktell.Converged {
			t.Fatalf("seed %d: the result is %+v, and the error %v", seed, r, err)
		}
		x, errs := gaussNewton(t, data)
		for i, name := range problem.Names {
			if !(math.Abs(r.X[i]-x[i]) < 0.01*errs[i] && math.Abs(r.StandardErrors[i]/errs[i]-1) < 0.01 && math.Abs(r.X[i]-truth[i]) < 4*errs[i]) {
				t.Errorf("seed %d: %s is %v ± %v, want %v ± %v, near %v", seed, name, r.X[i], r.StandardErrors[i], x[i], errs[i], truth[i])
			}
		}
	}
}

func TestItPrintsAndDraws(t *testing.T) {
	var out strings.Builder
	picture := filepath.Join(t.TempDir(), "fit.svg")
	rig.Must(t, run(&out, 1, picture))
	if text := out.String(); !strings.Contains(text, "first predators") || strings.Contains(text, "NaN") {
		t.Errorf("it printed:\n%s", text)
	}
	svg, err := os.ReadFile(picture)
	rig.Must(t, err)
	if marks := strings.Count(string(svg), `style="fill:#0072B2"`); marks != years+2 {
		t.Errorf("the prey have %d marks, want one a year and the legend's", marks)
	}
	if err := run(&out, 1, filepath.Join(picture, "fit.svg")); err == nil {
		t.Error("a picture that cannot be written gives no error")
	}
}
