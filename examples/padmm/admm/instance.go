package admm

import (
	"fmt"

	"github.com/zoprox/zoprox/internal/vec"
)

// The paper's tuning problem.
const (
	Iterations = 15   // k, the iterations in one evaluation
	MinSigma   = 0.01 // the lowest penalty searched
	MaxSigma   = 100  // the highest
)

// MaxGrid is the finest grid, with a million nodes.
const MaxGrid = 10

// An Instance is one optimal control problem.
type Instance struct {
	PDE   PDE
	Grid  int     // each side is cut into 2^Grid elements; 1 to MaxGrid
	Beta1 float64 // the weight of the control's L¹ norm, at least 0
	Beta2 float64 // the weight of its squared L² norm, at least 0
}

// Training returns the paper's 80 training instances, coarsest grid first.
func Training(pde PDE) []Instance {
	return instances(pde, 7, []float64{0, 1e-2, 1e-4, 1e-6})
}

// OutOfSample returns the paper's 96 test instances, coarsest grid first.
func OutOfSample(pde PDE) []Instance {
	return instances(pde, 8, []float64{1e-3, 5e-3, 1e-5, 5e-5})
}

func instances(pde PDE, finest int, betas []float64) []Instance {
	var set []Instance
	for grid := 3; grid <= finest; grid++ {
		for _, beta1 := range betas {
			for _, beta2 := range betas {
				set = append(set, Instance{pde, grid, beta1, beta2})
			}
		}
	}
	return set
}

// PaperSigmas returns the penalties that the text of the paper names in its
// out-of-sample comparisons, rising. They include [PDE.PaperSigma] of each class.
func PaperSigmas() []float64 {
	return []float64{0.05, Poisson.PaperSigma(), 0.8, Convection.PaperSigma(), 20, 50}
}

// Reduction returns F(σ; k): the residual after exactly k iterations with the
// penalty σ, over the residual at the start.
func (in Instance) Reduction(sigma float64, k int) (float64, error) {
	profile, err := in.Profile(sigma, k)
	if err != nil {
		return 0, err
	}
	return profile[k], nil
}

// Profile returns the k+1 values F(σ; 0), …, F(σ; k) from one run. The first is 1.
func (in Instance) Profile(sigma float64, k int) ([]float64, error) {
	if err := in.check(sigma, k); err != nil {
		return nil, err
	}
	s := newSolver(in, sigma)
	start := s.residual()
	profile := []float64{1}
	for t := range k {
		s.iterate()
		f := s.residual() / start
		if !vec.Finite(f) {
			return nil, fmt.Errorf("admm: the residual overflows at iteration %d with sigma %g", t+1, sigma)
		}
		profile = append(profile, f)
	}
	return profile, nil
}

func (in Instance) check(sigma float64, k int) error {
	if _, err := ParsePDE(string(in.PDE)); err != nil {
		return fmt.Errorf("admm: %w", err)
	}
	switch {
	case in.Grid < 1 || in.Grid > MaxGrid:
		return fmt.Errorf("admm: grid is %d, want 1 to %d", in.Grid, MaxGrid)
	case in.Beta1 < 0 || !vec.Finite(in.Beta1):
		return fmt.Errorf("admm: beta1 is %g, want a finite number of at least 0", in.Beta1)
	case in.Beta2 < 0 || !vec.Finite(in.Beta2):
		return fmt.Errorf("admm: beta2 is %g, want a finite number of at least 0", in.Beta2)
	case sigma <= 0 || !vec.Finite(sigma):
		return fmt.Errorf("admm: sigma is %g, want a finite number above 0", sigma)
	case k < 0:
		return fmt.Errorf("admm: k is %d, want at least 0", k)
	}
	return nil
}
