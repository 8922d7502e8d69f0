package problems

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/zoprox/zoprox/asktell"
)

// choices has tuning jobs with named choices and conditions: tables of measurements, and two functions.
func choices(folder string) (cases []Case, err error) {
	for _, s := range []sheet{
		{name: "arylation", file: "arylation", variables: 5, column: "-yield"},
		{name: "perovskites", file: "perovskites", variables: 3, column: "gap"},
		{name: "lasers", file: "lasers", variables: 3, column: "-rate"},
		svmSheet().only("vehicle"), svmSheet().only("splice"), krylovSheet(),
	} {
		if folder == "" {
			break
		}
		c, err := s.read(folder)
		if err != nil {
			return nil, err
		}
		c.Terms = nil // it is told the mean
		cases = append(cases, c)
	}
	cases = append(cases, tree(), bowls(1, []int{6, 4}, 3))
	for i := range cases {
		cases[i].Budget, cases[i].Seeds, cases[i].Global, cases[i].Middling = 150, 20, true, true
	}
	if err := quotePeers("choices", cases); err != nil || folder != "" {
		return cases, err
	}
	return cases, ErrNoData
}

// instances has three of those tables with a query for each instance, and a fixed budget.
func instances(folder string) (cases []Case, err error) {
	if folder == "" {
		return nil, ErrNoData
	}
	osqp := sheet{name: "osqp", file: "osqp", variables: 5, when: map[string][2]string{"interval": {"adaptive", "on"}}, continuous: []string{"rho", "interval"}}
	for _, s := range []sheet{svmSheet(), osqp, krylovSheet()} {
		c, err := s.read(folder)
		if err != nil {
			return nil, err
		}
		c.Budget, c.Seeds, c.Global, c.Middling, c.FixedBudget = 300, 20, true, true, true
		c.Problem.Samples = len(c.Terms(c.Problem.X0))
		cases = append(cases, c)
	}
	return cases, quotePeers("instances", cases)
}

func svmSheet() sheet {
	when := map[string][2]string{"gamma": {"kernel", "rbf"}, "degree": {"kernel", "poly"}}
	return sheet{name: "svm", file: "svm", variables: 4, when: when, continuous: []string{"C", "gamma"}}
}

func krylovSheet() sheet {
	ilu := [2]string{"preconditioner", "ilu"}
	when := map[string][2]string{"restart": {"solver", "gmres"}, "drop": ilu, "fill": ilu, "ordering": ilu}
	return sheet{name: "krylov", file: "krylov", variables: 6, when: when, continuous: []string{"drop"}}
}

// only returns the sheet for one of its columns.
func (s sheet) only(column string) sheet {
	s.name, s.column = s.name+"-"+column, column
	return s
}

// A sheet is a table with a row for each setting: its variables, blank where they do not matter, and then what was measured.
type sheet struct {
	name, file string
	variables  int
	column     string               // negated after a minus; without one, the mean of all
	when       map[string][2]string // a variable, and the choice that it must have
	continuous []string             // searched by the logarithm, with the value of the nearest row
}

// read returns a case that a row among the best 1% solves. A setting without a row fails.
func (s sheet) read(folder string) (Case, error) {
	path := filepath.Join(folder, "tables", s.file+".csv")
	data, err := os.ReadFile(path)
	if err != nil {
		return Case{}, err
	}
	rows, err := csv.NewReader(strings.NewReader(string(data))).ReadAll()
	if err != nil || len(rows) < 2 || len(rows[0]) <= s.variables {
		return Case{}, fmt.Errorf("%s: it is no table of %d variables and their values: %w", path, s.variables, err)
	}
	head, rows := rows[0], rows[1:]
	p, levels := s.problem(head[:s.variables], rows)
	table, values, sign := map[string][]float64{}, []float64{}, 1.0
	if strings.HasPrefix(s.column, "-") {
		sign = -1
	}
	var terms []float64
	for _, row := range rows {
		terms = nil
		for j, cell := range row[s.variables:] {
			if s.column == "" || head[s.variables+j] == strings.TrimPrefix(s.column, "-") {
				v, err := strconv.ParseFloat(cell, 64)
				if err != nil {
					return Case{}, fmt.Errorf("%s: %w", path, err)
				}
				terms = append(terms, sign*v)
			}
		}
		table[strings.Join(row[:s.variables], ",")], values = terms, append(values, meanOf(terms))
	}
	slices.Sort(values)
	lookUp := func(x []float64) []float64 {
		cells := make([]string, len(x))
		for i, matters := range p.Matters(x) {
			if matters {
				cells[i] = levels[i].cell(x[i])
			}
		}
		if found := table[strings.Join(cells, ",")]; found != nil {
			return found
		}
		return filled(len(terms), math.NaN())
	}
	return Case{
		Name: s.name, Problem: p, Optimum: values[0], Target: values[(len(values)-1)/100],
		Terms: lookUp, F: func(x []float64) float64 { return meanOf(lookUp(x)) },
	}, nil
}

func meanOf(terms []float64) (sum float64) {
	for _, v := range terms {
		sum += v
	}
	return sum / float64(len(terms))
}

// levels are the cells of a column in order, and their numbers if they are such.
type levels struct {
	cells   []string
	numbers []float64
}

func levelsOf(rows [][]string, j int) (l levels) {
	numeric := true
	for _, row := range rows {
		if _, err := strconv.ParseFloat(row[j], 64); row[j] != "" && !slices.Contains(l.cells, row[j]) {
			l.cells, numeric = append(l.cells, row[j]), numeric && err == nil
		}
	}
	slices.Sort(l.cells)
	if numeric {
		number := func(cell string) float64 { v, _ := strconv.ParseFloat(cell, 64); return v }
		slices.SortFunc(l.cells, func(a, b string) int { return int(math.Copysign(1, number(a)-number(b))) })
		l.numbers = tabulate(len(l.cells), func(k int) float64 { return number(l.cells[k-1]) })
	}
	return l
}

// cell returns the level for x, or the nearest by its logarithm.
func (l levels) cell(x float64) string {
	if l.numbers == nil {
		return l.cells[int(x)]
	}
	k, exact := slices.BinarySearch(l.numbers, x)
	if !exact && (k == len(l.numbers) || k > 0 && x*x < l.numbers[k-1]*l.numbers[k]) {
		k--
	}
	return l.cells[k]
}

func (s sheet) problem(names []string, rows [][]string) (asktell.Problem, []levels) {
	p, all := blank(names...), make([]levels, len(names))
	for i, name := range names {
		l := levelsOf(rows, i)
		all[i] = l
		if l.numbers == nil {
			p.Choices[i].Names, p.Upper[i] = l.cells, float64(len(l.cells))
			continue
		}
		p.X0[i], p.Lower[i], p.Upper[i] = l.numbers[0], l.numbers[0], slices.Max(l.numbers)
		switch count := float64(len(l.numbers)); {
		case slices.Contains(s.continuous, name):
			p.Log[i] = true
		case count > 2 && slices.Equal(l.numbers, tabulate(len(l.numbers), func(k int) float64 { return p.Lower[i] + float64(k-1) })):
			p.Step[i] = 1
		default:
			p.Choices[i].Numbers = l.numbers
		}
	}
	for name, when := range s.when {
		if i, parent := slices.Index(names, name), slices.Index(names, when[0]); i >= 0 && parent >= 0 {
			p.When[i] = only(parent, slices.Index(all[parent].cells, when[1]))
		}
	}
	return p, all
}

// blank returns a problem with an entry for each variable in each list.
func blank(names ...string) asktell.Problem {
	n := len(names)
	return asktell.Problem{
		Names: names, X0: filled(n, 0), Lower: filled(n, -1), Upper: filled(n, 1), Step: filled(n, 0),
		Log: make([]bool, n), Choices: make([]asktell.Choices, n), When: make([][]asktell.Condition, n),
	}
}

func only(variable, choice int) []asktell.Condition {
	return []asktell.Condition{{Variable: variable, Among: []float64{float64(choice)}}}
}

// tree is the function of Jenatton and others (2017): two choices lead to one of four bowls.
func tree() Case {
	const perSide = 4
	p := blank("top", "left", "left_shared", "left_far", "left_near", "right", "right_shared", "right_far", "right_near")
	p.Choices[0].Names = []string{"left", "right"}
	for side := range 2 {
		i := 1 + perSide*side
		p.Choices[i].Names, p.Lower[i], p.Lower[i+1] = []string{"far", "near"}, 0, 0
		p.When[i], p.When[i+1], p.When[i+2], p.When[i+3] = only(0, side), only(0, side), only(i, 0), only(i, 1)
	}
	return Case{Name: "tree", Problem: p, Optimum: 0.1, Target: 0.11, F: func(x []float64) float64 {
		side := x[1+perSide*int(x[0]):]
		return 0.1 + 0.2*x[0] + 0.1*(1-side[0]) + side[1] + square(side[2+int(side[0])]-0.3)
	}}
}

// bowls has n continuous variables after some choices, each of which moves a bowl and changes
// its depth. So the best choices show only with their own continuous settings.
func bowls(seed uint64, sizes []int, n int) Case {
	t, c := newTwister(seed), Case{Name: "bowls", Problem: blank(make([]string, len(sizes)+n)...)}
	var moves, depths [][]float64
	for _, size := range sizes {
		moves = append(moves, t.normals(size*n))
	}
	for j, size := range sizes {
		depths = append(depths, tabulate(size, func(int) float64 { return t.uniform() }))
		c.Optimum, c.Problem.Upper[j] = c.Optimum+slices.Min(depths[j]), float64(size)
		for k := range size {
			c.Problem.Choices[j].Names = append(c.Problem.Choices[j].Names, fmt.Sprint("kind", k))
		}
	}
	c.Target, c.F = c.Optimum+0.02, func(x []float64) (sum float64) {
		for j := range sizes {
			sum += depths[j][int(x[j])]
		}
		for i, off := range x[len(sizes):] {
			for j := range sizes {
				off -= 0.15 * moves[j][int(x[j])*n+i]
			}
			sum += math.Log1p(4 * off * off)
		}
		return sum
	}
	return c
}

// middling returns the case with the middle one of three random starts: a default that is neither good nor hopeless.
func (c Case) middling(seed uint64) Case {
	rng, p, starts := generator(seed, startStream), &c.Problem, make([][]float64, 3)
	for k := range starts {
		starts[k] = tabulate(len(p.X0), func(i int) float64 {
			switch list, lower, upper := p.Choices[i-1], p.Lower[i-1], p.Upper[i-1]; {
			case list.Names != nil:
				return float64(rng.IntN(len(list.Names)))
			case list.Numbers != nil:
				return list.Numbers[rng.IntN(len(list.Numbers))]
			case p.Step[i-1] != 0:
				return lower + float64(rng.IntN(int(upper-lower)+1))
			case p.Log[i-1]:
				return lower * math.Pow(upper/lower, rng.Float64())
			default:
				return lower + (upper-lower)*rng.Float64()
			}
		})
	}
	slices.SortFunc(starts, func(a, b []float64) int { return int(math.Copysign(1, c.F(a)-c.F(b))) })
	p.X0 = starts[1]
	return c
}
