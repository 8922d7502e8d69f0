package admm

import (
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func reduction(t testing.TB, in Instance, sigma float64, k int) float64 {
	t.Helper()
	f, err := in.Reduction(sigma, k)
	if err != nil {
		t.Error(err)
	}
	return f
}

// The values are from the authors' MATLAB program, run under GNU Octave 7.3.
func TestMatchesTheAuthorsProgram(t *testing.T) {
	for _, c := range []struct {
		in          Instance
		sigma, want float64
	}{
		{Instance{Poisson, 3, 0.0001, 1e-06}, 0.2, 0.109202310371741},
		{Instance{Poisson, 3, 0.0001, 0}, 0.2778, 0.103500636825044},
		{Instance{Poisson, 3, 0.01, 0.01}, 0.05, 0.11328414590525},
		{Instance{Poisson, 3, 0, 1e-06}, 0.8, 0.117576244194082},
		{Instance{Poisson, 4, 0.0001, 0}, 1, 0.150058435238328},
		{Instance{Poisson, 4, 0.01, 0.0001}, 0.1, 0.12259272205374},
		{Instance{Poisson, 4, 0, 0}, 20, 0.8540232522663},
		{Instance{Poisson, 5, 0.0001, 0}, 0.01, 0.121495591519696},
		{Instance{Poisson, 5, 0.0001, 0}, 10, 0.640666303370953},
		{Instance{Poisson, 5, 0.01, 0.0001}, 100, 5.59064458764678},
		{Instance{Poisson, 6, 0.01, 0.01}, 2, 0.203010685547472},
		{Instance{Poisson, 6, 0.0001, 0.01}, 0.4, 0.126895578734768},
		{Instance{Poisson, 7, 0.0001, 0.01}, 50, 2.82439380919263},
		{Instance{Poisson, 7, 0.0001, 1e-06}, 5.7004, 0.403405927155166},
		{Instance{Convection, 3, 0, 0}, 0.05, 1.77698694601942},
		{Instance{Convection, 3, 0.0001, 0.01}, 5.7004, 0.374452666108617},
		{Instance{Convection, 3, 0.0001, 0.01}, 0.4, 0.584911181994649},
		{Instance{Convection, 3, 0.01, 0.0001}, 10, 0.326442616595811},
		{Instance{Convection, 4, 1e-06, 0.01}, 0.8, 0.674232570515967},
		{Instance{Convection, 4, 1e-06, 0.01}, 2, 0.5370863593969},
		{Instance{Convection, 4, 0.0001, 0.01}, 0.2, 1.2314529241975},
		{Instance{Convection, 5, 1e-06, 0.01}, 100, 0.547861321023689},
		{Instance{Convection, 5, 1e-06, 0.0001}, 50, 0.552353891388327},
		{Instance{Convection, 5, 0.01, 0.01}, 1, 0.883960397660292},
		{Instance{Convection, 6, 0.01, 1e-06}, 0.1, 1.8857273865618},
		{Instance{Convection, 6, 0.0001, 0.01}, 0.01, 2.20325275336825},
		{Instance{Convection, 7, 0.0001, 0}, 20, 0.936893261189484},
		{Instance{Convection, 7, 0, 0.01}, 0.2778, 1.23184055802588},
	} {
		if got := reduction(t, c.in, c.sigma, Iterations); !(math.Abs(got/c.want-1) < 1e-11) {
			t.Errorf("%+v at sigma %g: got %.15g, want %.15g", c.in, c.sigma, got, c.want)
		}
	}
}

// The paper's recipe divides differences of F by 5e-10, so their noise must be
// far below that.
func TestSmoothInSigma(t *testing.T) {
	const mu = 5e-10
	for _, pde := range []PDE{Poisson, Convection} {
		in := Instance{pde, 5, 1e-4, 1e-2}
		for _, sigma := range []float64{0.02, 0.3, 1, 6, 90} {
			f := func(steps float64) float64 { return reduction(t, in, sigma+steps*mu, Iterations) }
			if second := f(-1) - 2*f(0) + f(1); !(math.Abs(second) < 1e-13) {
				t.Errorf("%s at sigma %g: second difference %g", pde, sigma, second)
			}
		}
	}
}

// No other test uses grid 2 of Convection, so the goroutines also race to assemble it.
func TestSameBitsOnEveryGoroutine(t *testing.T) {
	got := make([]float64, 16)
	var wg sync.WaitGroup
	for i := range got {
		wg.Go(func() { got[i] = reduction(t, Instance{Convection, 2, 1e-2, 1e-4}, 0.7, Iterations) })
	}
	wg.Wait()
	for _, f := range got {
		if f != got[0] {
			t.Fatalf("values differ: %v", got)
		}
	}
}

func TestSets(t *testing.T) {
	for _, c := range []struct {
		set  []Instance
		size int
		ends []Instance
	}{
		{Training(Poisson), 80, []Instance{{Poisson, 3, 0, 0}, {Poisson, 7, 1e-6, 1e-6}}},
		{OutOfSample(Convection), 96, []Instance{{Convection, 3, 1e-3, 1e-3}, {Convection, 8, 5e-5, 5e-5}}},
	} {
		distinct := map[Instance]bool{}
		for _, in := range c.set {
			distinct[in] = true
		}
		if len(c.set) != c.size || len(distinct) != c.size {
			t.Fatalf("%d instances, %d distinct, want %d", len(c.set), len(distinct), c.size)
		}
		if diff := cmp.Diff(c.ends, []Instance{c.set[0], c.set[c.size-1]}); diff != "" {
			t.Error(diff)
		}
	}
}

func TestBadInputIsNamed(t *testing.T) {
	good := Instance{Poisson, 3, 0, 0}
	for _, c := range []struct {
		in    Instance
		sigma float64
		k     int
		want  string
	}{
		{Instance{"heat", 3, 0, 0}, 1, 1, `unknown PDE "heat"`},
		{Instance{Poisson, 0, 0, 0}, 1, 1, "grid is 0"},
		{Instance{Poisson, MaxGrid + 1, 0, 0}, 1, 1, "grid is 11"},
		{Instance{Poisson, 3, -1, 0}, 1, 1, "beta1 is -1"},
		{Instance{Poisson, 3, 0, math.NaN()}, 1, 1, "beta2 is NaN"},
		{good, 0, 1, "sigma is 0"},
		{good, math.Inf(1), 1, "sigma is +Inf"},
		{good, 1, -1, "k is -1"},
		{good, 1e300, 5, "overflows"},
	} {
		if _, err := c.in.Reduction(c.sigma, c.k); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got error %v, want one with %q", err, c.want)
		}
	}
}

func BenchmarkReduction(b *testing.B) {
	for _, pde := range []PDE{Poisson, Convection} {
		for _, grid := range []int{3, 5, 7} {
			b.Run(fmt.Sprintf("%s/grid=%d", pde, grid), func(b *testing.B) {
				in := Instance{pde, grid, 1e-4, 1e-2}
				reduction(b, in, 1, 0) // assembles the mesh
				b.ReportAllocs()
				for b.Loop() {
					reduction(b, in, pde.PaperSigma(), Iterations)
				}
			})
		}
	}
}

func TestProfilesKeepTheOrderOfTheSet(t *testing.T) {
	set := Training(Convection)[:20]
	for _, workers := range []int{0, 3, 100} {
		profiles, err := Profiles(set, 2, 4, workers)
		if err != nil {
			t.Fatal(err)
		}
		for i, in := range set {
			if got, want := profiles[i][4], reduction(t, in, 2, 4); got != want {
				t.Errorf("%d workers, instance %d: got %v, want %v", workers, i, got, want)
			}
		}
	}
	if _, err := Profiles(set, -1, 4, 2); err == nil {
		t.Error("a negative sigma was accepted")
	}
}
