package trustregion

import (
	"math"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/draw"
	"github.com/zoprox/zoprox/methods/internal/sampling"
)

// atMinimum is the evidence at the bottom of a bowl in two variables, where f has fallen from 2 to 1.
func atMinimum() evidence {
	return evidence{
		outlook:  outlook{unit: 1, gain: 1e-14, regret: 1e-14, length: 0.01, signal: 1, curved: 2, stiffness: 1, least: 1},
		progress: &progress{First: 2, Earlier: mark{Merit: 1}, Later: mark{Merit: 1}}, sampling: &sampling.Plan{Replicates: 1, Most: 4, Spell: 10},
		n: 2, width: 1, value: 1, size: 1, rounding: 1e-16, shortfall: math.Inf(-1),
	}
}

func TestAMinimumIsShownOnlyWhenNothingIsInDoubt(t *testing.T) {
	optimism := 0.0
	for name, c := range map[string]struct {
		change         func(e *evidence)
		settled, shown bool
	}{
		"as it is":                   {func(*evidence) {}, true, true},
		"a gain remains":             {func(e *evidence) { e.gain = 1e-11 }, false, false},
		"however far F has fallen":   {func(e *evidence) { e.gain, e.progress.First = 1e-11, 1e30 }, false, false},
		"the slope is uncertain":     {func(e *evidence) { e.regret = 1e-11 }, false, false},
		"rounding hides the gain":    {func(e *evidence) { e.gain, e.rounding = 1e-11, 1e-10 }, true, true},
		"a direction is undecided":   {func(e *evidence) { e.curved, e.undecided = 1, 1 }, true, false},
		"a held one is untested":     {func(e *evidence) { e.curved, e.held = 1, 1 }, true, false},
		"a held one is tested":       {func(e *evidence) { e.curved, e.held, e.progress.Verified = 1, 1, 1 }, true, true},
		"the boundary may be lower":  {func(*evidence) { optimism = 1e-9 }, true, false},
		"the least may lie outside":  {func(e *evidence) { e.least = 1e-14 }, true, false},
		"the result lags the centre": {func(e *evidence) { e.shortfall = 1e-6 }, false, false},
		"a smooth collapse":          {func(e *evidence) { e.gain, e.collapsed, e.signal = 1e-11, true, 1e-10 }, true, true},
		"a collapse at a kink":       {func(e *evidence) { e.gain, e.collapsed, e.signal = 1e-11, true, 1e-6 }, false, false},
		"a stream of two groups": {func(e *evidence) {
			e.sampling.Order, e.groups = sampling.NewOrder(asktell.Stream, draw.New(1)), 2
		}, false, false},
	} {
		e := atMinimum()
		optimism = 0
		c.change(&e)
		if settled := e.settled(); settled != c.settled || (settled && e.shown(func() float64 { return optimism })) != c.shown {
			t.Errorf("%s: settled is %t, want %t, and shown %t", name, settled, c.settled, c.shown)
		}
	}
}

func TestWhatRemainsCoversTheLatestFall(t *testing.T) {
	e := atMinimum()
	if got := e.expected(0.75); got < 0.25 || got > 1 {
		t.Errorf("after a fall of 0.25 it is %v", got)
	}
	e.length = 1
	if got := e.expected(1); !math.IsInf(got, 1) {
		t.Errorf("with a step to the boundary it is %v", got)
	}
}

func TestOnlyAPreciseRunGetsStuck(t *testing.T) {
	e := atMinimum()
	e.progress.restart(1)
	e.progress.book(1-1e-13, 1e-12, 100)
	precise := e.stuck()
	e.noisy = true
	if !precise || e.stuck() {
		t.Errorf("stuck is %t, and under noise %t", precise, e.stuck())
	}
	if e.progress.book(0.5, 1e-12, 1); e.progress.Fruitless != 0 {
		t.Error("a fall is no progress")
	}
}

func TestAveragingEndsOnlyFarBelowTheNoiseAndTheFall(t *testing.T) {
	for _, c := range []struct {
		gain, first float64
		want        bool
	}{{1e-6, 2, true}, {0.05, 1e9, false}, {1e-4, 2, false}} {
		e := atMinimum()
		e.noisy, e.noiseLevel, e.sampling.Averaged, e.gain, e.progress.First = true, 0.1, 8, c.gain, c.first
		if e.averaged(nil) != c.want {
			t.Errorf("%+v", c)
		}
	}
}

func TestNoiseEndsNoRunOnABoundWhileTheBoundaryIsInDoubt(t *testing.T) {
	e := atMinimum()
	e.noisy, e.noiseLevel, e.floor, e.sampling.Averaged, e.gain, e.progress.First = true, 0.1, 0.1, 8, 1e-6, 2
	e.held, e.progress.Verified = 1, 1
	for optimism, want := range map[float64]bool{0.001: true, 0.1: false} {
		if doubt := func() float64 { return optimism }; e.averaged(doubt) != want || e.shown(doubt) != want {
			t.Errorf("with an optimism of %g, averaged is %t and shown %t", optimism, e.averaged(doubt), e.shown(doubt))
		}
	}
}
