package problems

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
)

// A Gamble is a problem with random evaluations, on which a result and its error bars are put to the truth.
type Gamble struct {
	Name    string
	Problem asktell.Problem
	Global  bool
	Budget  int

	// Observe returns the value and then the constraints for one sample, and Truth their means. Good judges those.
	Observe func(x []float64, sample int) []float64
	Truth   func(x []float64) []float64
	Good    func(truth []float64) bool
}

// Gambles returns rare hard instances, posed in several ways, three random limits, with and without seeds, and
// kinds of noise that a model does not expect.
func Gambles() (all []Gamble) {
	tenth := rarely(10, []float64{0.5}, 160, func(x []float64) float64 { return 2100 - 2000*x[0] }, func(x []float64) float64 { return 50 + 100*x[0] })
	for k, kind := range []string{"a sum", "a sum, global", "a stream", "a stream, global"} {
		tenth.Name, tenth.Global, tenth.Problem.Samples = "a hard tenth, "+kind, k%2 == 1, []int{40, asktell.Stream}[k/2]
		all = append(all, tenth)
	}
	around := func(floor, a, x0, b, x1 float64) func([]float64) float64 {
		return func(x []float64) float64 { return floor + a*(x[0]-x0)*(x[0]-x0) + b*(x[1]-x1)*(x[1]-x1) }
	}
	fifth := rarely(5, []float64{0.5, 0.5}, 21.2, around(30, 400, 0.8, 100, 0.2), around(10, 20, 0.2, 20, 0.6)) // the least mean is 20.2
	fifth.Name, fifth.Global, fifth.Problem.Samples = "a hard fifth in two variables", true, asktell.Stream
	all = append(all, fifth)
	for _, g := range randomLimits() {
		seeded := g
		seeded.Name, seeded.Problem.Samples = g.Name+", a stream", asktell.Stream
		all = append(all, g, seeded)
	}
	return append(all, awkwardNoises()...)
}

// rarely returns a gamble in the unit cube on which one instance in so many is hard.
func rarely(every int, start []float64, good float64, hard, easy func([]float64) float64) Gamble {
	return Gamble{
		Problem: inCube(start, 0, 1), Budget: 400, Good: func(y []float64) bool { return y[0] <= good },
		Truth: func(x []float64) []float64 { return []float64{(hard(x) + float64(every-1)*easy(x)) / float64(every)} },
		Observe: func(x []float64, sample int) []float64 {
			if sample%every == 0 {
				return []float64{hard(x)}
			}
			return []float64{easy(x)}
		},
	}
}

func awkwardNoises() (all []Gamble) {
	bowl := func(x []float64) float64 { return 1 + 4*(x[0]-0.3)*(x[0]-0.3) + 2*(x[1]-0.7)*(x[1]-0.7) }
	cone := func(x []float64) float64 { return 1 + 3*math.Abs(x[0]-0.3) + 3*math.Abs(x[1]-0.7) }
	add := func(name string, global bool, budget int, good float64, mean func([]float64) float64, noise func(*rand.Rand) float64) {
		all = append(all, Gamble{
			Name: name, Problem: inCube([]float64{0.9, 0.1}, 0, 1), Global: global, Budget: budget,
			Truth: func(x []float64) []float64 { return []float64{mean(x)} }, Good: func(y []float64) bool { return y[0] <= good },
			Observe: func(x []float64, sample int) []float64 {
				return []float64{mean(x) + noise(generator(uint64(sample), noiseStream))}
			},
		})
	}
	spikes := func(rng *rand.Rand) float64 { // one value in ten is higher by 5
		return 0.1*rng.NormFloat64() + 5*math.Floor(rng.Float64()+0.1) - 0.5
	}
	add("loud noise", false, 300, 1.25, bowl, func(rng *rand.Rand) float64 { return 1.2 * rng.NormFloat64() })
	add("a sharp minimum", false, 300, 1.1, cone, func(rng *rand.Rand) float64 { return 0.2 * rng.NormFloat64() })
	add("spikes", false, 100, 1.05, bowl, spikes)
	add("spikes, global", true, 60, 1.15, bowl, spikes)
	return all
}

func randomLimits() []Gamble {
	service := func(x []float64) []float64 {
		return []float64{x[0] + x[1], 1 / (1 + math.Exp(10-x[0])) / (1 + math.Exp(10-x[1]))}
	}
	line := func(x []float64) []float64 { return []float64{2*x[0]*x[0] + x[1]*x[1], x[0] + x[1]} }
	limited := func(p asktell.Problem, step float64, limit asktell.Constraint) asktell.Problem {
		p.Step, p.Constraints = filled(len(p.X0), step), []asktell.Constraint{limit}
		return p
	}
	most := asktell.Constraint{Lower: new(0.8)}
	return []Gamble{
		{
			Name: "a limit that saturates", Problem: limited(inCube([]float64{16, 16}, 1, 25), 0, most), Budget: 200,
			Observe: shaken(service, 0, 0.05), Truth: service, Good: func(y []float64) bool { return y[0] <= 25 && y[1] >= 0.785 },
		},
		{ // the best staffing costs 149
			Name: "a clinic", Problem: limited(inCube([]float64{7, 12, 15, 9}, 1, 25), 1, most), Budget: 600,
			Observe: clinic, Truth: expectedClinic, Good: func(y []float64) bool { return y[0] <= 156 && y[1] >= 0.78 },
		},
		{
			Name: "an equality", Problem: limited(inCube([]float64{0, 0}, -5, 5), 0, asktell.Constraint{Lower: new(1.0), Upper: new(1.0)}), Budget: 300,
			Observe: shaken(line, 0.1, 0.1), Truth: line, Good: func(y []float64) bool { return y[0] <= 0.8 && math.Abs(y[1]-1) <= 0.06 },
		},
	}
}

// shaken adds noise with these deviations. A sample fixes half of its variance, and the rest differs at every point.
func shaken(truth func([]float64) []float64, deviations ...float64) func([]float64, int) []float64 {
	return func(x []float64, sample int) []float64 {
		key := uint64(sample)
		for _, v := range x {
			key = generator(key, math.Float64bits(v)).Uint64()
		}
		y, common, own := truth(x), generator(uint64(sample), sampleStream), generator(key, noiseStream)
		for k, deviation := range deviations {
			y[k] += deviation * (common.NormFloat64() + own.NormFloat64()) / math.Sqrt2
		}
		return y
	}
}

// clinic returns the wages of the staff at four stations, and the share of a day's patients who wait at most 15 minutes in all.
func clinic(staff []float64, sample int) []float64 {
	const patients, gap, patience = 400, 1.2, 15
	type patient struct{ now, waited float64 }
	rng, day := generator(uint64(sample), sampleStream), make([]patient, patients)
	for k := 1; k < patients; k++ {
		day[k].now = day[k-1].now + gap*rng.ExpFloat64()
	}
	var wages, served float64
	order := make([]int, patients)
	for station, minutes := range [...]float64{4, 9, 12, 6} {
		wages += staff[station] * [...]float64{2, 3, 8, 4}[station]
		needs := tabulate(patients, func(int) float64 { return minutes * (rng.ExpFloat64() + rng.ExpFloat64()) / 2 })
		free := make([]float64, int(staff[station]))
		for k := range order {
			order[k] = k
		}
		slices.SortFunc(order, func(a, b int) int { return cmp.Compare(day[a].now, day[b].now) })
		for _, k := range order {
			p, server := &day[k], slices.Index(free, slices.Min(free))
			wait := max(free[server]-p.now, 0)
			p.now, p.waited = p.now+wait+needs[k], p.waited+wait
			free[server] = p.now
		}
	}
	for _, p := range day {
		if p.waited <= patience {
			served++
		}
	}
	return []float64{wages, served / patients}
}

func expectedClinic(staff []float64) []float64 {
	const days = 1000
	mean := make([]float64, 2)
	for day := range days {
		y := clinic(staff, -1-day) // which no query has
		mean[0], mean[1] = y[0], mean[1]+y[1]/days
	}
	return mean
}

// Run returns Auto's result for one seed.
func (g *Gamble) Run(seed uint64) (asktell.Result, error) {
	machine, err := asktell.New(g.Problem, methods.Auto{Global: g.Global}, asktell.Options{Seed: seed, MaxEvaluations: g.Budget})
	if err != nil {
		return asktell.Result{}, fmt.Errorf("%s: %w", g.Name, err)
	}
	noise := generator(seed, noiseStream)
	return asktell.RunOutputs(context.Background(), machine, func(_ context.Context, q asktell.Query) (asktell.Outputs, error) {
		if g.Problem.Samples == 0 {
			q.Sample = int(noise.Int32())
		}
		y := g.Observe(q.X, q.Sample)
		return asktell.Outputs{ID: q.ID, Value: y[0], Constraints: y[1:]}, nil
	}, asktell.RunOptions{})
}

// Judge reports whether a result is good, and whether the truth lies within two errors of each estimate, give or take half a per cent.
func (g *Gamble) Judge(r *asktell.Result) (good, honest bool) {
	const slack = 0.005
	truth, errs := g.Truth(r.X), slices.Concat([]float64{r.Uncertainty}, r.ConstraintUncertainties, filled(len(r.Constraints), 0))
	honest = true
	for k, said := range append([]float64{r.Estimate}, r.Constraints...) {
		honest = honest && math.Abs(said-truth[k]) <= 2*errs[k]+slack*math.Abs(truth[k])
	}
	return g.Good(truth), honest
}

// Count returns how many results are good, and how many honest, of so many seeds from the first on.
func (g *Gamble) Count(first uint64, seeds int) (good, honest int, err error) {
	for k := range uint64(seeds) {
		r, err := g.Run(first + k)
		if err != nil {
			return 0, 0, err
		}
		isGood, isHonest := g.Judge(&r)
		if isGood {
			good++
		}
		if isHonest {
			honest++
		}
	}
	return good, honest, nil
}
