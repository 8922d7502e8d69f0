package problems

import (
	"context"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/pareto"
)

// fronts has jobs with several objectives: two functions, and two tables of measurements.
func fronts(folder string) ([]Case, error) {
	root := math.Sqrt2
	cases := []Case{
		traded("truss", truss, []float64{1, root, root, 1}, filled(4, 3), []int{40, 40, 1, 40}),
		traded("branin-currin", braninCurrin, filled(2, 0), filled(2, 1), []int{400, 400}),
	}
	for _, table := range []struct {
		name      string
		variables int
		columns   []string
	}{{"storm-6", 6, []string{"-throughput", "latency"}}, {"particles", 5, []string{"-loading", "-efficiency", "diameter"}}} {
		if folder == "" {
			break
		}
		c, err := tradedTable(folder, table.name, table.variables, table.columns)
		if err != nil {
			return nil, err
		}
		cases = append(cases, c)
	}
	if err := quotePeers("fronts", cases); err != nil || folder != "" {
		return cases, err
	}
	return cases, ErrNoData
}

// truss is Stadler and Dauer's, of four bars: its volume, and how far its joint moves.
func truss(x []float64) []float64 {
	const r = math.Sqrt2
	return []float64{200 * (2*x[0] + r*x[1] + math.Sqrt(x[2]) + x[3]), 0.01 * (2/x[0] + 2*r/x[1] - 2*r/x[2] + 2/x[3])}
}

func braninCurrin(x []float64) []float64 {
	u, a, b := x[0], 15*x[0]-5, 15*x[1]
	return []float64{
		square(b-5.1*a*a/(4*math.Pi*math.Pi)+5*a/math.Pi-6) + 10*(1-1/(8*math.Pi))*math.Cos(a) + 10,
		(1 - math.Exp(-0.5/max(x[1], 1e-9))) * (((2300*u+1900)*u+2092)*u + 60) / (((100*u+500)*u+4)*u + 20),
	}
}

// traded poses a function in a box. The front of a mesh, with so many points along each side, stands for the true one.
func traded(name string, values func([]float64) []float64, lower, upper []float64, mesh []int) Case {
	p := blank(make([]string, len(lower))...)
	p.Lower, p.Upper = lower, upper
	return withObjectives(Case{Name: name, Problem: p, Budget: 40}, values, func(i, k int) float64 {
		return lower[i] + (upper[i]-lower[i])*float64(k)/float64(max(mesh[i]-1, 1))
	}, mesh)
}

// tradedTable takes an objective from each of some columns.
func tradedTable(folder, name string, variables int, columns []string) (Case, error) {
	var each []Case
	for _, column := range columns {
		c, err := sheet{name: name, file: name, variables: variables, column: column}.read(folder)
		if err != nil {
			return c, err
		}
		each = append(each, c)
	}
	p, mesh := each[0].Problem, make([]int, variables)
	for i, list := range p.Choices {
		mesh[i] = len(list.Names) + len(list.Numbers)
		if mesh[i] == 0 {
			mesh[i] = int(p.Upper[i]-p.Lower[i]) + 1
		}
	}
	level := func(i, k int) float64 {
		switch list := p.Choices[i]; {
		case list.Numbers != nil:
			return list.Numbers[k]
		case list.Names != nil:
			return float64(k)
		}
		return p.Lower[i] + float64(k)
	}
	values := func(x []float64) []float64 { return tabulate(len(each), func(k int) float64 { return each[k-1].F(x) }) }
	return withObjectives(Case{Name: name, Problem: p, Budget: 50}, values, level, mesh), nil
}

func withObjectives(c Case, values func([]float64) []float64, level func(i, k int) float64, mesh []int) Case {
	var all [][]float64
	var visit func(x []float64)
	visit = func(x []float64) {
		if i := len(x); i < len(mesh) {
			for k := range mesh[i] {
				visit(append(x, level(i, k)))
			}
		} else if v := values(x); !math.IsNaN(v[0]) {
			all = append(all, v)
		}
	}
	visit(nil)
	c.Values, c.Front, c.F = values, pareto.Select(all, pareto.Front(all)), func(x []float64) float64 { return values(x)[0] }
	c.Problem.Objectives, c.FixedBudget, c.Middling, c.Seeds = make([]asktell.Criterion, len(all[0])), true, true, 20
	return c
}

// trade runs a case with several objectives. Volumes reach to a tenth of the true front's range beyond it.
func (c *Case) trade(m *asktell.Machine) (Trial, error) {
	const margin = 0.1
	var seen [][]float64
	result, err := m.Run(context.Background(), func(_ context.Context, q asktell.Query) (asktell.Evaluation, error) {
		values := c.Values(q.X)
		if !slices.ContainsFunc(values, math.IsNaN) {
			seen = append(seen, values)
		}
		return asktell.Evaluation{Values: values}, nil
	}, asktell.RunOptions{})
	ideal, reference := pareto.Corners(c.Front)
	for k := range reference {
		reference[k] += margin * (reference[k] - ideal[k])
	}
	missed := 1 - pareto.Volume(seen, reference)/pareto.Volume(c.Front, reference)
	return Trial{Cost: missed, Gap: missed, Evaluations: result.Evaluations, Result: result}, err
}
