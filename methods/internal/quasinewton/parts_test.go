package quasinewton

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/draw"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/noise"
	"github.com/zoprox/zoprox/methods/internal/sampling"
	"github.com/zoprox/zoprox/prox"
)

// These tests drive one part at a time, with no State.

type function = func(x []float64) float64

func within(got, want, factor float64) bool { return got > want/factor && got < want*factor }

// stiff is Σ cᵢ(xᵢ − 1)²/2.
func stiff(c ...float64) function {
	return func(x []float64) (sum float64) {
		for i, x := range x {
			sum += c[i] * (x - 1) * (x - 1) / 2
		}
		return sum
	}
}

// site returns the start of a problem, where f has the given noise level and a variation of 1.
func site(t *testing.T, p asktell.Problem, f function, level float64) (*iterate, *asktell.Space) {
	t.Helper()
	space := newRun(t, p, nil).space
	at := newIterate(space, &noise.Meter{Level: level})
	at.settle(f(at.X), space)
	at.setVariation(1)
	return &at, space
}

// modelOf returns the model with a gradient and a diagonal Hessian.
func modelOf(at *iterate, space *asktell.Space, g, diagonal []float64) *model {
	h := newHessian(len(g))
	h.Ready = true
	copy(h.Matrix.Base, diagonal)
	m := newModel(space, at, &h)
	m.g = g
	return &m
}

func evaluate(p *probes, x []float64, f function) []float64 {
	values, z := make([]float64, len(p.Index)), slices.Clone(x)
	for k := range values {
		p.point(z, x, k)
		values[k] = f(z)
	}
	return values
}

func TestSizesComeFromScaleBoxOrStart(t *testing.T) {
	inf := math.Inf(1)
	at, _ := site(t, asktell.Problem{
		X0: []float64{0, 300, 1e-7, 0, 0, 50}, Scale: []float64{0, 0, 0, 0, 0, 8},
		Lower: []float64{-inf, -inf, -inf, -1e-3, -1e9, -inf}, Upper: []float64{inf, inf, inf, 1e-3, 1e9, inf},
	}, floats.Max, 0)
	if want := []float64{1, 300, 1e-7, 5e-4, 1, 1}; !slices.Equal(at.Size, want) {
		t.Errorf("got %v, want %v", at.Size, want)
	}
}

func TestTheModelSoftThresholds(t *testing.T) {
	at, space := site(t, asktell.Problem{X0: []float64{1, 0, 0}, Regularizer: prox.L1{Weight: 2}}, floats.Max, 0)
	m, z := modelOf(at, space, []float64{-6, 1, 5}, []float64{8, 1, 3}), make([]float64, 3)
	if m.minimise(z, m.g, 0.5); !floats.EqualApprox(z, []float64{1.25, 0, -0.5}, 1e-9) || z[1] != 0 {
		t.Errorf("half a step leads to %v", z)
	}
	if got := m.mapping(); !floats.EqualApprox(got, []float64{-4, 0, 3}, 1e-12) {
		t.Errorf("the gradient mapping is %v", got)
	}
}

func TestVariablesRestUntilTheOthersHaveHadThreeProbesForEach(t *testing.T) {
	w, step := newWorkingSet(5), []float64{1, 0, 0, 0, 0}
	mapping := func() []float64 { return []float64{0, 1, 0, 0, 0} }
	for range 5 { // two probes each
		if w.update(step, mapping); !slices.Equal(w.Roles, []role{moving, moving, resting, resting, resting}) {
			t.Fatalf("the roles are %v", w.Roles)
		}
	}
	if w.update(step, mapping); w.count(woken) != 3 {
		t.Errorf("after ten probes the roles are %v", w.Roles)
	}
}

func TestTinyStepsMustGainEverMore(t *testing.T) {
	at, _ := site(t, asktell.Problem{X0: []float64{0}}, floats.Max, 0)
	at.move(at.X, 1, 1)
	for step, want := range map[float64]int{1e-3: 50, 1e-5: 7} { // 2⁷·10⁻¹¹ is above the gain
		test, steps := stopping{Remedy: none}, 0
		for test.book(at, step, 1e-9); test.progressed(at) && steps < 50; steps++ {
			test.credit()
			test.book(at, step, 1e-9)
		}
		if steps != want {
			t.Errorf("%d steps of %g counted as progress, want %d", steps, step, want)
		}
	}
}

func TestTheNormTestLosesHalfTheVarianceOverTheCurvature(t *testing.T) {
	at, space := site(t, asktell.Problem{X0: []float64{0, 0, 0}, Lower: []float64{-9, 0, -9}}, floats.Max, 0)
	test := newNormTest(3)
	for k := range sampling.Groups {
		vec.Fill(test.Deviations[3*k:3*k+3], float64(4*(k%2)-2))
	}
	// The second variable is held by its bound, and the third was not measured.
	m := modelOf(at, space, []float64{1, 50, 1}, []float64{5, 1, 1})
	if got := test.loss(m, []float64{1, 1, 0}, 100); math.Abs(got-0.4) > 1e-6 {
		t.Errorf("got %v, want 2²/(2·5)", got)
	}
}

func TestAFewSamplesMustPassAStricterTest(t *testing.T) {
	at, space := site(t, asktell.Problem{X0: []float64{0}}, floats.Max, 0)
	test, m := newNormTest(1), modelOf(at, space, []float64{1}, []float64{1})
	vec.Fill(test.Deviations, 1) // a loss of 1/2
	if !test.fails(at, test.loss(m, []float64{1}, 1), 1) || test.fails(at, test.loss(m, []float64{1}, 2), 1) {
		t.Error("a promise of 1 should need two samples")
	}
}

func TestAPromiseThatIsNotKeptAfterAnAuditShowsRoughness(t *testing.T) {
	at, _ := site(t, asktell.Problem{X0: []float64{0}}, floats.Max, 1e-15)
	test := stopping{Remedy: phaseAudit}
	test.judge(at, 1e-3, true)
	if test.judge(at, 0, true); test.Predicted {
		t.Error("a model that promises nothing is believed, just after it was wrong")
	}
}

func TestAnEdgeIsLiftedWhenTheGainAlongItDriesUp(t *testing.T) {
	e := edge{Active: true, Side: []float64{1}}
	if e.book(false, 1) || e.book(false, 0.01) || !e.book(false, 1e-4) || e.Active {
		t.Errorf("got %+v", e)
	}
}

func TestADrawnGradientHasTheHessianForItsCovariance(t *testing.T) {
	at, space := site(t, asktell.Problem{X0: []float64{0, 0}}, floats.Max, 0)
	h, stream := modelOf(at, space, []float64{0, 0}, []float64{1, 9}).h, draw.New(1)
	h.learn([]float64{1, 1}, []float64{5, 1})
	const draws = 20_000
	b, got := make([]float64, 2), make([]float64, 2)
	for range draws {
		h.drawGradient(b, &stream)
		floats.AddScaled(got, b[0]/draws, b)
	}
	if want := h.mul([]float64{1, 0}); !floats.EqualApprox(got, want, 0.1) {
		t.Errorf("the first column is %v, want %v", got, want)
	}
}

func TestATangentFindsTheNormalOfAPlane(t *testing.T) {
	want := []float64{0.6, 0, -0.8}
	at, space := site(t, asktell.Problem{X0: []float64{0, 0, 0}}, floats.Max, 0)
	m, z := modelOf(at, space, []float64{-1, -1, 1}, []float64{1, 1, 1}), make([]float64, 3)
	var p tangent
	for done := !p.begin(m, []float64{1, 1, -1}); !done; {
		values := make([]float64, p.size())
		for k := range values {
			p.point(z, k, at)
			values[k] = 0 * math.Sqrt(0.3-floats.Dot(want, z))
		}
		done = p.read(m, values)
	}
	if p.minimise(z, m, 1); !floats.EqualApprox(p.Normal, want, 1e-3) || math.Abs(0.3-floats.Dot(want, z)-firstTilt*floats.Norm(z, 2)) > 2e-3 {
		t.Errorf("the normal is %v, and the step %v", p.Normal, z)
	}
}

func TestOneHugeGainDoesNotMakeTheOthersNegligible(t *testing.T) {
	at, _ := site(t, asktell.Problem{X0: []float64{0}}, floats.Max, 0)
	test := stopping{Remedy: none}
	for _, gain := range []float64{1e14, 1, 1e-3} {
		at.move(at.X, 0, gain)
		if test.book(at, 1e-6, gain); !test.progressed(at) {
			t.Errorf("a tiny step that gains %g is no progress", gain)
		}
		test.credit()
	}
}
