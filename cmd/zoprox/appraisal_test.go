//go:build unix

package main

import (
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/methods"
)

// believer is a method whose appraisal never changes.
type believer struct {
	asktell.State
	belief books.Appraisal
}

func (believer) Name() string                { return "believer" }
func (b believer) Appraise() books.Appraisal { return b.belief }

func (b believer) Start(s *asktell.Space) (state asktell.State, err error) {
	b.State, err = methods.ZOPN{}.Start(s)
	return &b, err
}

func TestStatusReportsWhatTheMethodBelieves(t *testing.T) {
	belief := books.Appraisal{
		X: []float64{2, 3}, Value: 1.2, Estimate: 1.23456, Uncertainty: 0.012, Noise: 0.05, Remaining: 0.005, StandardErrors: []float64{0.25, 1},
	}
	p := asktell.Problem{X0: []float64{0, 3}, Lower: []float64{0, 3}, Residuals: 3}
	m, err := asktell.New(p, believer{belief: belief}, asktell.Options{Tolerance: 0.01})
	check(t, err)
	var out strings.Builder
	check(t, report(&out, "run.json", m, false))
	check(t, console{out: &out}.printResult(m))
	contains(t, out.String(), "0.05 in one evaluation", "1.235 ± 0.012", "2 ± 0.25\n", " 3  (at its lower bound)\n", "extend run.json --tolerance 0.001\n",
		`"status": "tolerance_reached"`, `"noise": 0.05, "estimate": 1.23456, "uncertainty": 0.012, "standard_errors": [0.25, null]}`)
}

func TestExtendChangesTheTolerance(t *testing.T) {
	run, _ := start(t, `{"x0": [0], "tolerance": 0.01}`)
	equal(t, "the spec's tolerance", 0.01, load(t, run).Options().Tolerance)
	zoprox("", "extend", run, "--tolerance", "1e-6").expect(t, 0)
	zoprox("", "extend", run, "--tolerance", "-1").expect(t, 1, "tolerance is -1")
	equal(t, "the new tolerance", 1e-6, load(t, run).Options().Tolerance)

	run, _ = start(t, batches(2, 10))
	zoprox("", "extend", run, "--tolerance", "1").expect(t, 1, "auto does")
}
