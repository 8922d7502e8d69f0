package problems

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/prox"
)

// A Reader opens a data set of LIBSVM's with two classes. The margins of x are
// its products with the rows, each signed by the row's class.
type Reader func(folder, name string) (margins func(x []float64) []float64, features int, err error)

type dataSets struct {
	folder string
	read   Reader
}

// A dense case has a fixed l1 weight, and a sparse one a share of the least
// weight at which 0 is optimal.
const denseWeight, sparseShare = 1e-3, 0.05

func (d dataSets) dense() ([]Case, error) {
	cases, err := d.logistic("dense", "heart_scale", "svmguide3", "sonar_scale", "mushrooms", "a1a")
	return despite(err, "dense", cases, exactTau)
}

func (d dataSets) sparse() ([]Case, error) {
	cases, err := d.logistic("sparse", "heart_scale", "svmguide3", "sonar_scale", "mushrooms", "a1a", "w1a")
	return despite(err, "sparse", append(cases, lasso(100, 1), lasso(500, 2)), exactTau)
}

func (d dataSets) rough() ([]Case, error) {
	exact, err := d.logistic("dense", "heart_scale")
	if err == nil {
		var sonar []Case
		sonar, err = d.logistic("sparse", "sonar_scale")
		exact = append(exact, sonar...)
	}
	var cases []Case
	for _, c := range append(exact, boxedEllipsoid(8, 1e4, 1)) {
		cases = append(cases, roughened(c)...)
	}
	return despite(err, "rough", cases, roughTau)
}

// despite completes the cases that are left if reading failed only for want of data.
func despite(reading error, family string, cases []Case, tau float64) ([]Case, error) {
	if reading != nil && !errors.Is(reading, ErrNoData) {
		return nil, reading
	}
	cases, err := closingGaps(family, cases, tau)
	if err != nil {
		return nil, err
	}
	return cases, reading
}

func (d dataSets) logistic(kind string, names ...string) (cases []Case, err error) {
	if d.folder == "" || d.read == nil {
		return nil, ErrNoData
	}
	for _, name := range names {
		margins, n, err := d.read(d.folder, name)
		if err != nil {
			return nil, err
		}
		weight := denseWeight
		if kind == "sparse" {
			weight = sparseShare * steepestSlope(margins, n)
		}
		cases = append(cases, strict(name+"-"+kind, penalised(n, weight), func(x []float64) float64 { return logisticLoss(margins(x)) }))
	}
	return cases, nil
}

func logisticLoss(margins []float64) (sum float64) {
	for _, z := range margins {
		sum += math.Log1p(math.Exp(-math.Abs(z))) + max(-z, 0)
	}
	return sum / float64(len(margins))
}

// steepestSlope is the largest partial derivative of the logistic loss at 0.
func steepestSlope(margins func([]float64) []float64, n int) (slope float64) {
	for j := range n {
		axis := make([]float64, n)
		axis[j] = 1
		column := margins(axis)
		slope = max(slope, math.Abs(floats.Sum(column))/float64(2*len(column)))
	}
	return slope
}

func penalised(n int, weight float64) asktell.Problem {
	return asktell.Problem{X0: make([]float64, n), Regularizer: prox.L1{Weight: weight}}
}

// lasso recovers n/50 spikes from 0.4n Gaussian measurements.
func lasso(n int, seed uint64) Case {
	const noise = 1e-3
	draws, m := newTwister(seed), 2*n/5
	a := mat.NewDense(m, n, draws.normals(m*n))
	for j := range n {
		column := mat.Col(nil, j, a)
		floats.Scale(1/floats.Norm(column, 2), column)
		a.SetCol(j, column)
	}
	signal, spikes := make([]float64, n), draws.normals(n/50)
	for k, j := range draws.permutation(n)[:len(spikes)] {
		signal[j] = spikes[k]
	}
	measure := linearMap(a)
	b := measure(signal)
	floats.AddScaled(b, noise, draws.normals(m))
	slopes := linearMap(mat.DenseCopyOf(a.T()))(b)
	return strict(fmt.Sprint("lasso-", n), penalised(n, sparseShare*floats.Norm(slopes, math.Inf(1))), func(x []float64) float64 {
		misses := measure(x)
		floats.Sub(misses, b)
		return sumOfSquares(misses) / 2
	})
}

// roughened returns the case as real simulators report it.
func roughened(c Case) []Case {
	const digits, noise, crashRate = 6, 1e-5, 0.05
	printed, shaken, crashing := c, c, c
	printed.Name += fmt.Sprintf("-%d-digits", digits)
	printed.Observe = func(x []float64, _ *rand.Rand) float64 {
		v, _ := strconv.ParseFloat(strconv.FormatFloat(c.F(x), 'g', digits, 64), 64) // it reads all that the other writes
		return v
	}
	shaken.Name += "-noise"
	shaken.Observe = plusNoise(c.F, noise*math.Abs(c.F(c.Problem.X0)))
	crashing.Name += "-crashes"
	crashing.Observe = func(x []float64, rng *rand.Rand) float64 {
		if !floats.Equal(x, c.Problem.X0) && rng.Float64() < crashRate {
			return math.NaN()
		}
		return c.F(x)
	}
	return []Case{printed, shaken, crashing}
}
