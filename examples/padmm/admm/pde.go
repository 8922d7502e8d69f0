package admm

import (
	"fmt"
	"math"
)

// A PDE is a class of instances, named for its state equation.
type PDE string

// The two classes.
const (
	Poisson    PDE = "poisson"    // −Δs = u
	Convection PDE = "convection" // −εΔs + w·∇s = u, with a circulating wind w
)

// ParsePDE returns the class with the given name.
func ParsePDE(name string) (PDE, error) {
	if _, ok := classes[PDE(name)]; !ok {
		return "", fmt.Errorf("unknown PDE %q, want %s or %s", name, Poisson, Convection)
	}
	return PDE(name), nil
}

// PaperSigma returns the penalty that the paper's tuning run ended with.
func (p PDE) PaperSigma() float64 { return classes[p].paperSigma }

// A class is the data of one state equation, −εΔs + w·∇s = u.
type class struct {
	diffusion  float64                               // ε
	wind       func(x1, x2 float64) (w1, w2 float64) // nil for none
	desired    func(x1, x2 float64) float64          // s̄
	boundary   float64                               // s on the boundary
	paperSigma float64
}

var classes = map[PDE]class{
	Poisson: {
		diffusion: 1,
		desired: func(x1, x2 float64) float64 {
			return math.Sin(math.Pi*x1) * math.Sin(math.Pi*x2)
		},
		boundary:   1,
		paperSigma: 0.2778,
	},
	Convection: {
		diffusion: 0.05,
		wind: func(x1, x2 float64) (float64, float64) {
			return 2 * x2 * (1 - x1*x1), -2 * x1 * (1 - x2*x2)
		},
		desired: func(x1, x2 float64) float64 {
			return math.Exp(-64 * ((x1-0.5)*(x1-0.5) + (x2-0.5)*(x2-0.5)))
		},
		paperSigma: 5.7004,
	},
}

// transport returns the wind's part of the matrix of the square element of
// side h centred on (x1, x2): ∫ (φₐ + δ w·∇φₐ) w·∇φ_b by 2 × 2 Gauss points.
// Corner a lies a%2 steps along x₁ and a/2 along x₂.
func (c class) transport(x1, x2, h float64) (element [4][4]float64) {
	delta := c.upwinding(x1, x2, h)
	sign := func(bit int) float64 { return float64(2*bit - 1) }
	for point := range 4 {
		xi, eta := sign(point%2)/math.Sqrt(3), sign(point/2)/math.Sqrt(3)
		w1, w2 := c.wind(x1+xi*h/2, x2+eta*h/2)
		var phi, drift [4]float64 // φ and w·∇φ
		for a := range 4 {
			s1, s2 := sign(a%2), sign(a/2)
			phi[a] = (1 + s1*xi) * (1 + s2*eta) / 4
			drift[a] = (w1*s1*(1+s2*eta) + w2*s2*(1+s1*xi)) / (2 * h)
		}
		for a := range 4 {
			for b := range 4 {
				element[a][b] += (phi[a] + delta*drift[a]) * drift[b] * h * h / 4
			}
		}
	}
	return element
}

// upwinding returns the streamline diffusion δ of an element: none unless
// convection dominates it, at a Péclet number above 1.
func (c class) upwinding(x1, x2, h float64) float64 {
	w1, w2 := c.wind(x1, x2)
	speed := math.Hypot(w1, w2)
	length := h * speed / max(math.Abs(w1), math.Abs(w2)) // along the wind
	if peclet := length * speed / (2 * c.diffusion); peclet > 1 {
		return length / (2 * speed) * (1 - 1/peclet)
	}
	return 0
}
