package trustregion_test

import (
	"errors"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/internal/above/problems"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/methods"
)

// family returns those cases of a standard set that have at most so many variables.
func family(t *testing.T, name string, variables int) []problems.Case {
	cases, err := problems.Family(name, os.Getenv("ZOPROX_DATA"))
	if errors.Is(err, problems.ErrNoData) || testing.Short() {
		t.Skip("it takes some seconds, and most sets need ZOPROX_DATA")
	}
	rig.Must(t, err)
	return slices.DeleteFunc(cases, func(c problems.Case) bool { return len(c.Problem.X0) > variables })
}

func summarize(t *testing.T, cases []problems.Case, o problems.Options) problems.Summary {
	var scores []problems.Score
	for _, c := range cases {
		c.Seeds = min(c.Seeds, 3)
		score, err := c.Score(methods.Auto{}, o)
		rig.Must(t, err)
		scores = append(scores, score)
	}
	return problems.Summarize(scores)
}

// The limits leave room for another processor's rounding, which gives other runs.
func TestTheStandardSetsNeedFewerEvaluationsThanTheBestPeer(t *testing.T) {
	for _, c := range []struct {
		name      string
		variables int
		ratio     float64
	}{
		{"smooth", 6, 0.8}, {"fits", 4, 0.9}, {"noisy", 5, 0.95}, {"lab", 3, 0.9}, {"residuals", 6, 0.72}, {"constrained", 8, 0.62},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := summarize(t, family(t, c.name, c.variables), problems.Options{Seed: 1, FirstHit: true})
			if t.Logf("%+v", s); s.Mean > c.ratio || s.Faults > 0 {
				t.Errorf("want a mean of %v at most, and no fault", c.ratio)
			}
		})
	}
}

func TestAToleranceStopsARunSoonAfterItsFirstHit(t *testing.T) {
	s := summarize(t, family(t, "smooth", 6), problems.Options{Seed: 1, Tolerance: true})
	if t.Logf("%+v", s); s.Overrun > 1.5 || s.Unsolved > 2 {
		t.Error("it stops too late, or too early")
	}
}

func TestStandardErrorsAreNISTs(t *testing.T) {
	agreeing := 0
	for _, c := range family(t, "residuals", 9) {
		if c.Certified == nil || !strings.HasSuffix(c.Name, "-2") {
			continue
		}
		trial, err := c.Run(methods.Auto{}, problems.Options{Seed: 1})
		rig.Must(t, err)
		if got := trial.Result.StandardErrors; slices.EqualFunc(got, c.StandardErrors, func(a, b float64) bool { return math.Abs(a/b-1) < 0.05 }) {
			agreeing++
		} else {
			t.Logf("%s: got %.3g, want %.3g", c.Name, got, c.StandardErrors)
		}
	}
	if t.Logf("%d of 27 agree", agreeing); agreeing < 25 {
		t.Fail()
	}
}
