package problems

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/zoprox/zoprox/asktell"
)

// wide has searches over a whole box: tables of cross-validated error, and Dixon and
// Szegő's functions, each from a start in the basin of a worse minimum.
func wide(folder string) (cases []Case, err error) {
	if folder != "" {
		if cases, err = tuningTables(filepath.Join(folder, "tuning-tables.json")); err != nil {
			return nil, err
		}
	}
	tables := len(cases)
	cases = append(cases,
		Case{Name: "camel", F: camel, Problem: asktell.Problem{X0: []float64{1.8, 0.8}, Lower: []float64{-3, -2}, Upper: []float64{3, 2}}},
		Case{Name: "goldstein-price", F: goldsteinPrice, Problem: inCube([]float64{1.5, 0.5}, -2, 2)},
		Case{Name: "hartmann-3", F: hartmann3.at, Problem: inCube([]float64{0.4, 0.1, 0.2}, 0, 1)},
		Case{Name: "hartmann-6", F: hartmann6.at, Problem: inCube([]float64{0.4, 0.9, 0.8, 0.6, 0.2, 0.1}, 0, 1)},
	)
	for i := range cases {
		cases[i].Budget, cases[i].Seeds, cases[i].Global = 200, 10, true
	}
	if err := quotePeers("wide", cases); err != nil {
		return nil, err
	}
	for i := tables; i < len(cases); i++ {
		cases[i].Target = cases[i].Optimum + 0.01*math.Abs(cases[i].Optimum)
	}
	if folder == "" {
		return cases, ErrNoData
	}
	return cases, nil
}

// A table has a value at each node of a grid. The last variable changes fastest.
type table struct {
	Variables []struct {
		Name                      string
		Start, Lower, Upper, Step float64
		Log                       bool
		Nodes                     int
	}
	Values []float64
}

// at returns the value at the node nearest to x.
func (t table) at(x []float64) float64 {
	index := 0
	for i, v := range t.Variables {
		share := (x[i] - v.Lower) / (v.Upper - v.Lower)
		if v.Log {
			share = math.Log(x[i]/v.Lower) / math.Log(v.Upper/v.Lower)
		}
		index = index*v.Nodes + int(math.RoundToEven(min(max(share, 0), 1)*float64(v.Nodes-1)))
	}
	return t.Values[index]
}

// tuningTables returns a case for each table, which a node among the best 1% solves.
func tuningTables(file string) (cases []Case, err error) {
	data, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	var tables map[string]table
	if err := json.Unmarshal(data, &tables); err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		t, nodes := tables[name], 1
		var p asktell.Problem
		for _, v := range t.Variables {
			p.Names, p.X0, p.Log = append(p.Names, v.Name), append(p.X0, v.Start), append(p.Log, v.Log)
			p.Lower, p.Upper, p.Step = append(p.Lower, v.Lower), append(p.Upper, v.Upper), append(p.Step, v.Step)
			nodes *= max(v.Nodes, 0)
		}
		if nodes == 0 || len(t.Values) != nodes {
			return nil, fmt.Errorf("%s: %s has %d values for %d nodes", file, name, len(t.Values), nodes)
		}
		cases = append(cases, Case{Name: name, Problem: p, F: t.at, Target: slices.Sorted(slices.Values(t.Values))[(nodes-1)/100]})
	}
	return cases, nil
}

func camel(x []float64) float64 {
	a, b := x[0], x[1]
	return (4-2.1*a*a+square(a*a)/3)*a*a + a*b + 4*(b*b-1)*b*b
}

func goldsteinPrice(x []float64) float64 {
	a, b := x[0], x[1]
	return (1 + square(a+b+1)*(19-14*a+3*a*a-14*b+6*a*b+3*b*b)) * (30 + square(2*a-3*b)*(18-32*a+12*a*a+48*b-36*a*b+27*b*b))
}

// A hartmann is a sum of four Gaussian wells, whose centres are in units of 10⁻⁴.
type hartmann struct{ widths, centres [4][]float64 }

var (
	hartmann3 = hartmann{
		[4][]float64{{3, 10, 30}, {0.1, 10, 35}, {3, 10, 30}, {0.1, 10, 35}},
		[4][]float64{{3689, 1170, 2673}, {4699, 4387, 7470}, {1091, 8732, 5547}, {381, 5743, 8828}},
	}
	hartmann6 = hartmann{
		[4][]float64{{10, 3, 17, 3.5, 1.7, 8}, {0.05, 10, 17, 0.1, 8, 14}, {3, 3.5, 1.7, 10, 17, 8}, {17, 8, 0.05, 10, 0.1, 14}},
		[4][]float64{
			{1312, 1696, 5569, 124, 8283, 5886}, {2329, 4135, 8307, 3736, 1004, 9991},
			{2348, 1451, 3522, 2883, 3047, 6650}, {4047, 8828, 8732, 5743, 1091, 381},
		},
	}
)

func (h hartmann) at(x []float64) (sum float64) {
	for k, depth := range []float64{1, 1.2, 3, 3.2} {
		var exponent float64
		for i, v := range x {
			exponent += h.widths[k][i] * square(v-1e-4*h.centres[k][i])
		}
		sum -= depth * math.Exp(-exponent)
	}
	return sum
}
