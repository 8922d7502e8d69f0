package problems

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/stat"

	"github.com/zoprox/zoprox/prox"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func family(t *testing.T, name string) []Case {
	t.Helper()
	cases, err := Family(name, os.Getenv("ZOPROX_DATA"))
	if errors.Is(err, ErrNoData) && len(cases) == 0 {
		t.Skip("it needs the data sets in ZOPROX_DATA")
	}
	if !errors.Is(err, ErrNoData) {
		must(t, err)
	}
	return cases
}

func named(t *testing.T, familyName, name string) Case {
	t.Helper()
	cases := family(t, familyName)
	return cases[slices.IndexFunc(cases, func(c Case) bool { return c.Name == name })]
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !scalar.EqualWithinAbsOrRel(got, want, tolerance*1e-10, tolerance) {
		t.Errorf("%s is %.12g, want %.12g", what, got, want)
	}
}

func TestEachFamilyHasItsCasesUnsolvedAtTheStart(t *testing.T) {
	for name, count := range map[string]int{
		"smooth": 53, "noisy": 106, "fits": 54, "lab": 7, "wide": 10, "sparse": 2, "bounded": 6, "rough": 3, "residuals": 107, "constrained": 15,
	} {
		t.Run(name, func(t *testing.T) {
			cases := family(t, name)
			if name == "wide" && os.Getenv("ZOPROX_DATA") == "" {
				count = 4 // the other six are tables
			}
			if len(cases) != count {
				t.Errorf("there are %d cases, want %d", len(cases), count)
			}
			for _, c := range cases {
				x := c.Problem.X0
				if !c.inside(x) || len(c.Peers) < 2 || !c.FixedBudget && (c.Target <= c.Optimum || c.Feasible(x) && c.F(x) <= c.Target) {
					t.Errorf("%s starts at %g, with the target %g, the optimum %g and %d peers", c.Name, c.F(x), c.Target, c.Optimum, len(c.Peers))
				}
			}
		})
	}
}

func TestKnownMinimisersReachTheQuotedOptima(t *testing.T) {
	for name, x := range map[string][]float64{
		"full-rank-9":       filled(9, -1),
		"rank-one-7":        {3.0 / 71, 0, 0, 0, 0, 0, 0},
		"rank-one-hollow-7": {5, 1.5 / 67, 0, 0, 0, 0, 5},
		"rosenbrock-2":      {1, 1},
		"helix-3":           {1, 0, 0},
		"powell-4":          {0, 0, 0, 0},
		"bard-3":            {0.08241056, 1.133036, 2.343695},
		"kowalik-4":         {0.1928069, 0.1912823, 0.1230565, 0.1360623},
		"meyer-3":           {0.005609636471, 6181.346346, 345.2236346},
		"watson-6":          {-0.0157251, 1.0124349, -0.2329916, 1.2604301, -1.5137289, 0.9929964},
		"box-3":             {1, 10, 1},
		"jennrich-2":        {0.257825, 0.257825},
		"dennis-4":          {-11.59444, 13.20363, -0.403439, 0.236779},
		"chebyquad-6":       {0.0668766, 0.2887407, 0.3666823, 0.6333177, 0.7112593, 0.9331234},
		"almost-linear-10":  filled(10, 1),
		"osborne1-5":        {0.3754101, 1.935847, -1.464687, 0.01286753, 0.0221227},
		"osborne2-11":       {1.309977, 0.431554, 0.633662, 0.599431, 0.754183, 0.904289, 1.365812, 4.823699, 2.398685, 4.568875, 5.675341},
		"cube-5":            filled(5, 1),
	} {
		if c := named(t, "smooth", name); math.Abs(c.F(x)-c.Optimum) > 1e-6*max(c.Optimum, 1e-4) {
			t.Errorf("%s is %g at its minimiser, and its optimum is %g", name, c.F(x), c.Optimum)
		}
	}
}

func TestTheGlobalMinimisersReachTheQuotedOptima(t *testing.T) {
	cases, _ := wide("") // the functions need no data
	for i, x := range [][]float64{
		{0.089842, -0.712656}, {0, -1}, {0.114614, 0.555649, 0.852547}, {0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573},
	} {
		if c := cases[i]; math.Abs(c.F(x)-c.Optimum) > 1e-5 {
			t.Errorf("%s is %g at its minimiser, and its optimum is %g", c.Name, c.F(x), c.Optimum)
		}
	}
}

// The peers found their optima on definitions written apart from these.
func TestDescentFindsTheOtherOptima(t *testing.T) {
	for _, name := range []string{"freudenstein-2", "bdqrtic-8", "mancino-5"} {
		c := named(t, "smooth", name)
		if least := (&meter{Case: &c}).descend(c.Problem.X0); math.Abs(least-c.Optimum) > 1e-6*max(c.Optimum, 1) {
			t.Errorf("%s falls to %g, and its optimum is %g", name, least, c.Optimum)
		}
	}
}

func TestCertifiedParametersGiveTheCertifiedSums(t *testing.T) {
	sum := regexp.MustCompile(`Residual Sum of Squares: +(\S+)`)
	for _, c := range family(t, "fits") {
		name, _, _ := strings.Cut(c.Name, "-")
		text, err := os.ReadFile(filepath.Join(os.Getenv("ZOPROX_DATA"), "nist", name+".dat"))
		must(t, err)
		want, err := strconv.ParseFloat(string(sum.FindSubmatch(text)[1]), 64)
		must(t, err)
		// Parameters of eleven digits leave this much of an exact fit.
		if got := sumOfSquares(c.Residuals(c.Certified)); math.Abs(got-want) > 1e-9*want+1e-20 || c.Optimum != got {
			t.Errorf("%s has the sum %.11g and the optimum %.11g, want %.11g", c.Name, got, c.Optimum, want)
		}
	}
	if c := named(t, "fits", "Nelson-2"); c.Problem.X0[0] != 2.5 || c.StandardErrors[2] != 3.9572366543e-3 {
		t.Errorf("Nelson's second start is %v, and its standard errors are %v", c.Problem.X0, c.StandardErrors)
	}
}

func TestADamagedFileIsNamed(t *testing.T) {
	folder := t.TempDir()
	must(t, os.Mkdir(filepath.Join(folder, "nist"), 0o777))
	for _, c := range []struct{ family, file, text, want string }{
		{"fits", "nist/Bennett5.dat", "", "Bennett5.dat lacks"},
		{"fits", "nist/Bennett5.dat", "\n b1 = 1 2 x 4", "Bennett5.dat:2"},
		{"smooth", "more-wild.json", "{", "more-wild.json: unexpected end"},
		{"smooth", "more-wild.json", `{"cases": [[23, 2, 2, 0]]}`, "[23 2 2 0] is not one"},
		{"smooth", "more-wild.json", `{"cases": [[4, 3, 3, 0]]}`, "no peer was measured on rosenbrock-3"},
	} {
		must(t, os.WriteFile(filepath.Join(folder, c.file), []byte(c.text), 0o666))
		if _, err := Family(c.family, folder); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q gave %v, want %q", c.text, err, c.want)
		}
	}
}

func TestKnownDesignsAreFeasibleAndOptimal(t *testing.T) {
	root7 := math.Sqrt(7)
	for name, x := range map[string][]float64{
		"hs6":   {1, 1},
		"hs14":  {(root7 - 1) / 2, (root7 + 1) / 4},
		"hs19":  {14.095, 0.84296079},
		"hs23":  {1, 1},
		"hs34":  {math.Log(math.Ln10), math.Ln10, 10},
		"hs43":  {0, 1, 2, -1},
		"hs64":  {108.7347175, 85.12613942, 204.3247078},
		"hs71":  {1, 4.7429994, 3.8211503, 1.3794082},
		"hs83":  {78, 33, 29.995256, 45, 36.775813},
		"hs100": {2.330499, 1.951372, -0.4775414, 4.365726, -0.6244870, 1.038131, 1.594227},
	} {
		c := named(t, "constrained", name)
		near(t, name, c.F(x), c.Optimum, 1e-6)
		if !c.Feasible(x) {
			t.Errorf("%s is infeasible at its solution", name)
		}
	}
	if c := named(t, "constrained", "hs14"); c.Feasible([]float64{0, 0}) || c.Feasible([]float64{3, 2}) {
		t.Error("hs14 allows a point off its line, or outside its ellipse")
	}
}

func TestNoiseIsCentredOnTheTrueValue(t *testing.T) {
	for _, pick := range [][2]string{{"lab", "bowl-6"}, {"lab", "inventory"}, {"lab", "tandem"}, {"noisy", "watson-6-random"}, {"rough", "ellipsoid-8-noise"}} {
		t.Run(pick[1], func(t *testing.T) {
			const runs = 2000
			c, rng := named(t, pick[0], pick[1]), generator(1, noiseStream)
			mean, deviation := stat.MeanStdDev(tabulate(runs, func(int) float64 { return c.Observe(c.Problem.X0, rng) }), nil)
			if want := c.F(c.Problem.X0); deviation < 1e-6*want || math.Abs(mean-want) > 4*deviation/math.Sqrt(runs) {
				t.Errorf("the mean is %g and the deviation %g, where f is %g", mean, deviation, want)
			}
		})
	}
}

func TestTheSimulatorsOptimaAreTheirLeastValues(t *testing.T) {
	for name, x := range map[string][]float64{"inventory": {19.356, 63.081}, "tandem": {1.98114, 1.69912, 1.56532}} {
		c := named(t, "lab", name)
		near(t, name, c.F(x), c.Optimum, 1e-8)
		for i := range x {
			for _, factor := range []float64{0.999, 1.001} {
				moved := slices.Clone(x)
				moved[i] *= factor
				if c.F(moved) < c.Optimum {
					t.Errorf("%s is below its optimum at %v", name, moved)
				}
			}
		}
	}
}

// The figures are from NumPy's RandomState(1): rand(), randn(3), permutation(10),
// randn(1), and the Q of randn(2, 2).
func TestTheTwisterDrawsWhatNumPyDraws(t *testing.T) {
	draws := newTwister(1)
	got := append([]float64{draws.uniform()}, draws.normals(3)...)
	if p := draws.permutation(10); !slices.Equal(p, []int{1, 7, 0, 3, 8, 9, 5, 6, 4, 2}) {
		t.Errorf("the permutation is %v", p)
	}
	got = slices.Concat(got, draws.normals(1), draws.orthogonal(2).RawMatrix().Data)
	want := []float64{
		0.417022004702574, -0.8021728386486427, -0.4488778077207725, -1.1059350760083153, -1.6545154524065693,
		-0.9125897006612764, 0.40887655624523456, 0.40887655624523456, 0.9125897006612761,
	}
	if !floats.EqualApprox(got, want, 1e-14) {
		t.Errorf("the draws are %v, want %v", got, want)
	}
}

func TestRotatingChangesTheVariablesButNotTheValues(t *testing.T) {
	free := leastSquares("valley", func(x []float64) []float64 { return rosenbrock(x, 0) }, []float64{-1.2, 0, 300})
	for _, c := range []Case{free, oscillator(), lasso(100, 1).Perturbed(1)} {
		start, posed := slices.Clone(c.Problem.X0), c.Rotated(1)
		value := func(c Case, x []float64) float64 {
			if c.Problem.Regularizer == nil {
				return c.F(x)
			}
			r, err := c.Problem.Regularizer.(prox.L1).Bind(len(x))
			must(t, err)
			return c.F(x) + r.Value(x)
		}
		near(t, c.Name, value(posed, posed.Problem.X0), value(c, start), 1e-12)
		if c.Problem.Upper != nil {
			near(t, c.Name+" in its corner", posed.F(posed.Problem.Upper), c.F(c.Problem.Upper), 1e-12)
		}
		if slices.Equal(posed.Problem.X0, start) || !slices.Equal(c.Problem.X0, start) {
			t.Errorf("%s started at %v, and now does at %v and %v", c.Name, start, c.Problem.X0, posed.Problem.X0)
		}
	}
	// The last residual is 1 − x₂, so once rotated it moves with every variable.
	posed := free.Rotated(1)
	for i := range 3 {
		moved := slices.Clone(posed.Problem.X0)
		moved[i] *= 2
		if math.Abs(posed.Residuals(moved)[3]-1) < 1e-6 {
			t.Errorf("variable %d is not mixed with the others", i)
		}
	}
}

func TestAPerturbedStartIsNearAndInsideTheBounds(t *testing.T) {
	c := Case{Problem: inCube([]float64{-2, 0, 0.5, 2}, -2, 2)}
	for seed := range uint64(20) {
		x := c.Perturbed(seed).Problem.X0
		if distance := floats.Distance(x, c.Problem.X0, math.Inf(1)); !c.inside(x) || distance == 0 || distance > 0.2 {
			t.Errorf("seed %d moves the start from %v to %v", seed, c.Problem.X0, x)
		}
	}
}
