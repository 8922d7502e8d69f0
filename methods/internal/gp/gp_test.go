package gp_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/zoprox/zoprox/methods/internal/gp"
)

func TestAFactorAgreesWithADenseInverse(t *testing.T) {
	const n, noise = 6, 0.1
	var f gp.Factor
	covariance := mat.NewSymDense(n, nil)
	for i := range n {
		row := f.Next()
		for j := range row {
			row[j] = math.Exp(-float64((i-j)*(i-j)) / 8)
			covariance.SetSym(i, j, row[j])
		}
		covariance.SetSym(i, i, 1+noise)
		f.Extend(noise)
	}
	var inverse mat.Dense
	if err := inverse.Inverse(covariance); err != nil {
		t.Fatal(err)
	}
	values := []float64{1, -2, 0.5, 3, 0, 1}
	weights, want := slices.Clone(values), mat.NewVecDense(n, nil)
	want.MulVec(&inverse, mat.NewVecDense(n, values))
	explained := f.Whiten(weights)
	f.Unwhiten(weights)
	column := f.Column(make([]float64, n), 2)
	got := slices.Concat(weights, []float64{explained, f.LogDet, floats.Dot(column, column)})
	if all := slices.Concat(want.RawVector().Data, []float64{floats.Dot(values, want.RawVector().Data), math.Log(mat.Det(covariance)), inverse.At(2, 2)}); !floats.EqualApprox(got, all, 1e-10) {
		t.Errorf("got %v, want %v", got, all)
	}
}
