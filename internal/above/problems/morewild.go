package problems

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// moreWildData is more-wild.json: the list of cases in Moré and Wild,
// "Benchmarking derivative-free optimization algorithms" (2009), and the
// measurements that five of their functions fit.
type moreWildData struct {
	// Cases hold a function's number, n, m, and the power of ten on its start.
	Cases [][4]int

	Bard, Kowalik, Meyer, Osborne1, Osborne2 []float64
	KowalikU                                 []float64 `json:"kowalik_u"`
}

func moreWild(folder string) ([]Case, error) {
	if folder == "" {
		return nil, ErrNoData
	}
	path := filepath.Join(folder, "more-wild.json")
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var data moreWildData
	if err := json.Unmarshal(text, &data); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	functions := data.functions()
	var cases []Case
	for _, row := range data.Cases {
		number, n, m, power := row[0], row[1], row[2], row[3]
		if number < 1 || number > len(functions) || n < 2 || m < n {
			return nil, fmt.Errorf("%s: %v is not one of Moré and Wild's cases", path, row)
		}
		f := functions[number-1]
		name, start := fmt.Sprint(f.name, "-", n), f.start(n)
		if power > 0 {
			name += "-far"
			floats.Scale(math.Pow10(power), start)
		}
		cases = append(cases, leastSquares(name, func(x []float64) []float64 { return f.residuals(x, m) }, start))
	}
	return cases, nil
}

func smooth(folder string) ([]Case, error) {
	cases, err := moreWild(folder)
	if err != nil {
		return nil, err
	}
	return closingGaps("smooth", cases, 1e-5)
}

// noisy has each smooth case with the paper's two kinds of relative noise.
func noisy(folder string) ([]Case, error) {
	const level = 1e-3
	plain, err := moreWild(folder)
	if err != nil {
		return nil, err
	}
	var cases []Case
	for _, c := range plain {
		random, rippled := c, c
		random.Name += "-random"
		random.Observe = func(x []float64, rng *rand.Rand) (sum float64) {
			for _, r := range c.Residuals(x) {
				sum += square(r * (1 + level*uniform(rng)))
			}
			return sum
		}
		rippled.Name += "-rippled"
		rippled.Observe = func(x []float64, _ *rand.Rand) float64 { return c.F(x) * (1 + level*ripple(x)) }
		cases = append(cases, random, rippled)
	}
	return closingGaps("noisy", cases, level)
}

// ripple is deterministic noise in [−1, 1]: the Chebyshev polynomial T₃ of a
// fast and a slow oscillation.
func ripple(x []float64) float64 {
	fast := math.Sin(100*floats.Norm(x, 1)) * math.Cos(100*floats.Norm(x, math.Inf(1)))
	z := 0.9*fast + 0.1*math.Cos(floats.Norm(x, 2))
	return 4*z*z*z - 3*z
}

// uniform draws from [−1, 1).
func uniform(rng *rand.Rand) float64 { return 2*rng.Float64() - 1 }

// A function has m residuals, and a start for each n.
type function struct {
	name      string
	residuals func(x []float64, m int) []float64
	start     func(n int) []float64
}

// functions are in the paper's order.
func (d *moreWildData) functions() []function {
	at := func(x ...float64) func(int) []float64 { return func(int) []float64 { return slices.Clone(x) } }
	all := func(v float64) func(int) []float64 { return func(n int) []float64 { return filled(n, v) } }
	return []function{
		{"full-rank", fullRank, all(1)},
		{"rank-one", rankOne, all(1)},
		{"rank-one-hollow", rankOneHollow, all(1)},
		{"rosenbrock", rosenbrock, at(-1.2, 1)},
		{"helix", helicalValley, at(-1, 0, 0)},
		{"powell", powellSingular, at(3, -1, 0, 1)},
		{"freudenstein", freudensteinRoth, at(0.5, -2)},
		{"bard", d.bard, all(1)},
		{"kowalik", d.kowalikOsborne, at(0.25, 0.39, 0.415, 0.39)},
		{"meyer", d.meyer, at(0.02, 4000, 250)},
		{"watson", watson, all(0.5)},
		{"box", box, at(0, 10, 20)},
		{"jennrich", jennrichSampson, at(0.3, 0.4)},
		{"dennis", brownDennis, at(25, 5, -5, -1)},
		{"chebyquad", chebyquad, chebyquadStart},
		{"almost-linear", brownAlmostLinear, all(0.5)},
		{"osborne1", d.osborne1, at(0.5, 1.5, 1, 0.01, 0.02)},
		{"osborne2", d.osborne2, at(1.3, 0.65, 0.65, 0.7, 0.6, 3, 5, 7, 2, 4.5, 5.5)},
		{"bdqrtic", bdqrtic, all(1)},
		{"cube", cube, all(0.5)},
		{"mancino", mancino, mancinoStart},
		{"heart", heartDipole, at(-0.3, -0.39, 0.3, -0.344, -1.2, 2.69, 1.59, -1.5)},
	}
}
