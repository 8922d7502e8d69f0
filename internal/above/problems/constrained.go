package problems

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
)

// A design returns f, the outputs that must be at most 0, and those that must be 0.
type design func(x []float64) (f float64, below, equal []float64)

// constrained has twelve problems from Hock and Schittkowski, "Test examples for
// nonlinear programming codes" (1981), two classics of design, and Jaynes's die.
func constrained() ([]Case, error) {
	type v = []float64
	pose := func(name string, d design, p asktell.Problem) Case {
		_, below, equal := d(p.X0)
		p.Constraints = slices.Concat(
			slices.Repeat([]asktell.Constraint{{Upper: new(0.0)}}, len(below)),
			slices.Repeat([]asktell.Constraint{{Lower: new(0.0), Upper: new(0.0)}}, len(equal)))
		return Case{
			Name: name, Problem: p, Budget: 200 * (len(p.X0) + 1), Seeds: 1,
			F:           func(x v) float64 { f, _, _ := d(x); return f },
			Constraints: func(x v) (below, equal v) { _, below, equal = d(x); return below, equal },
		}
	}
	free := func(start ...float64) asktell.Problem { return asktell.Problem{X0: start} }
	boxed := func(start, lower, upper v) asktell.Problem {
		return asktell.Problem{X0: start, Lower: lower, Upper: upper}
	}
	cases := []Case{
		pose("hs6", hs6, free(-1.2, 1)),
		pose("hs14", hs14, free(2, 2)),
		pose("hs19", hs19, boxed(v{20.1, 5.84}, v{13, 0}, v{100, 100})),
		pose("hs23", hs23, inCube(v{3, 1}, -50, 50)),
		pose("hs34", hs34, boxed(v{0, 1.05, 2.9}, v{0, 0, 0}, v{100, 100, 10})),
		pose("hs43", hs43, free(0, 0, 0, 0)),
		pose("hs64", hs64, inCube(v{1, 1, 1}, 1e-5, math.Inf(1))),
		pose("hs71", hs71, inCube(v{1, 5, 5, 1}, 1, 5)),
		pose("hs77", hs77, free(2, 2, 2, 2, 2)),
		pose("hs83", hs83, boxed(v{78, 33, 27, 27, 27}, v{78, 33, 27, 27, 27}, v{102, 45, 45, 45, 45})),
		pose("hs100", hs100, free(1, 2, 0, 4, 0, 1, 1)),
		pose("hs106", hs106, boxed(v{5000, 5000, 5000, 200, 350, 150, 225, 425},
			v{100, 1e3, 1e3, 10, 10, 10, 10, 10}, v{1e4, 1e4, 1e4, 1e3, 1e3, 1e3, 1e3, 1e3})),
		pose("spring", spring, boxed(v{0.1, 0.6, 8}, v{0.05, 0.25, 2}, v{2, 1.3, 15})),
		pose("vessel", vessel, boxed(v{2, 1, 60, 120}, v{0.0625, 0.0625, 10, 10}, v{6.1875, 6.1875, 200, 200})),
		pose("entropy", loadedDie, inCube(filled(6, 1.0/6), 1e-9, 1)),
	}
	if err := quotePeers("constrained", cases); err != nil {
		return nil, err
	}
	for i := range cases {
		c := &cases[i]
		c.Target = c.Optimum + 1e-5*max(math.Abs(c.Optimum), 0.01) // five digits, with a floor for an optimum of 0
	}
	return cases, nil
}

// Feasible reports whether x meets each constraint to 10⁻⁶ of its size. That is
// how much it changes as the variables move by a tenth from the start, or at least 1.
func (c *Case) Feasible(x []float64) bool {
	if c.Constraints == nil {
		return true
	}
	outputs := func(x []float64) []float64 { return slices.Concat(c.Constraints(x)) }
	atStart := outputs(c.Problem.X0)
	sizes := make([]float64, len(atStart))
	for j, start := range c.Problem.X0 {
		moved := slices.Clone(c.Problem.X0)
		moved[j] += 0.1 * max(math.Abs(start), 0.1)
		for i, output := range outputs(moved) {
			sizes[i] += math.Abs(output - atStart[i])
		}
	}
	violations, equal := c.Constraints(x)
	for _, output := range equal {
		violations = append(violations, math.Abs(output))
	}
	return slices.EqualFunc(violations, sizes, func(violation, size float64) bool { return violation <= 1e-6*max(size, 1) })
}

func hs6(x []float64) (f float64, below, equal []float64) {
	return square(1 - x[0]), nil, []float64{10 * (x[1] - square(x[0]))}
}

func hs14(x []float64) (f float64, below, equal []float64) {
	return square(x[0]-2) + square(x[1]-1), []float64{square(x[0]/2) + square(x[1]) - 1}, []float64{x[0] - 2*x[1] + 1}
}

func hs19(x []float64) (f float64, below, equal []float64) {
	rise := square(x[1] - 5)
	return cubed(x[0]-10) + cubed(x[1]-20), []float64{100 - square(x[0]-5) - rise, square(x[0]-6) + rise - 82.81}, nil
}

func hs23(x []float64) (f float64, below, equal []float64) {
	u, v := square(x[0]), square(x[1])
	return u + v, []float64{1 - x[0] - x[1], 1 - u - v, 9 - 9*u - v, x[1] - u, x[0] - v}, nil
}

func hs34(x []float64) (f float64, below, equal []float64) {
	return -x[0], []float64{math.Exp(x[0]) - x[1], math.Exp(x[1]) - x[2]}, nil
}

// hs43 is Rosen and Suzuki's problem.
func hs43(x []float64) (f float64, below, equal []float64) {
	quadratic := func(squares, slopes [4]float64) (sum float64) {
		for i, v := range x {
			sum += (squares[i]*v + slopes[i]) * v
		}
		return sum
	}
	return quadratic([4]float64{1, 1, 2, 1}, [4]float64{-5, -5, -21, 7}), []float64{
		quadratic([4]float64{1, 1, 1, 1}, [4]float64{1, -1, 1, -1}) - 8,
		quadratic([4]float64{1, 2, 1, 2}, [4]float64{-1, 0, 0, -1}) - 10,
		quadratic([4]float64{2, 1, 1, 0}, [4]float64{2, -1, 0, -1}) - 5,
	}, nil
}

func hs64(x []float64) (f float64, below, equal []float64) {
	f = 5*x[0] + 20*x[1] + 10*x[2] + 50_000/x[0] + 72_000/x[1] + 144_000/x[2]
	return f, []float64{4/x[0] + 32/x[1] + 120/x[2] - 1}, nil
}

func hs71(x []float64) (f float64, below, equal []float64) {
	return x[0]*x[3]*floats.Sum(x[:3]) + x[2], []float64{25 - floats.Prod(x)}, []float64{sumOfSquares(x) - 40}
}

func hs77(x []float64) (f float64, below, equal []float64) {
	f = square(x[0]-1) + square(x[0]-x[1]) + square(x[2]-1) + math.Pow(x[3]-1, 4) + math.Pow(x[4]-1, 6)
	return f, nil, []float64{square(x[0])*x[3] + math.Sin(x[3]-x[4]) - 2*math.Sqrt2, x[1] + square(x[2]*x[2]*x[3]) - 8 - math.Sqrt2}
}

// hs83 is Colville's third problem, which keeps three outputs within ranges.
func hs83(x []float64) (f float64, below, equal []float64) {
	within := func(lower, output, upper float64) { below = append(below, lower-output, output-upper) }
	within(0, 85.334407+0.0056858*x[1]*x[4]+0.0006262*x[0]*x[3]-0.0022053*x[2]*x[4], 92)
	within(90, 80.51249+0.0071317*x[1]*x[4]+0.0029955*x[0]*x[1]+0.0021813*x[2]*x[2], 110)
	within(20, 9.300961+0.0047026*x[2]*x[4]+0.0012547*x[0]*x[2]+0.0019085*x[2]*x[3], 25)
	return 5.3578547*square(x[2]) + (0.8356891*x[4]+37.293239)*x[0] - 40792.141, below, nil
}

func hs100(x []float64) (f float64, below, equal []float64) {
	f = square(x[0]-10) + 5*square(x[1]-12) + math.Pow(x[2], 4) + 3*square(x[3]-11) + 10*math.Pow(x[4], 6) +
		(7*x[5]-4*x[6]-10)*x[5] + math.Pow(x[6], 4) - 8*x[6]
	return f, []float64{
		2*square(x[0]) + 3*math.Pow(x[1], 4) + x[2] + 4*square(x[3]) + 5*x[4] - 127,
		7*x[0] + 3*x[1] + 10*square(x[2]) + x[3] - x[4] - 282,
		23*x[0] + square(x[1]) + 6*square(x[5]) - 8*x[6] - 196,
		4*square(x[0]) + square(x[1]) - 3*x[0]*x[1] + 2*square(x[2]) + 5*x[5] - 11*x[6],
	}, nil
}

// hs106 is the design of a heat exchanger.
func hs106(x []float64) (f float64, below, equal []float64) {
	return floats.Sum(x[:3]), []float64{
		(x[3]+x[5])/400 - 1,
		(x[4]+x[6]-x[3])/400 - 1,
		(x[7]-x[4])/100 - 1,
		x[0]*(100-x[5]) + 833.33252*x[3] - 83333.333,
		x[1]*(x[3]-x[6]) + 1250*(x[4]-x[3]),
		x[2]*(x[4]-x[7]) + 2500*(500-x[4]),
	}, nil
}

// spring is the lightest coil within limits on deflection, shear, surge and width.
func spring(x []float64) (f float64, below, equal []float64) {
	wire, coil, turns := x[0], x[1], x[2]
	index := coil / wire
	return (turns + 2) * coil * square(wire), []float64{
		1 - cubed(index)*turns/(71785*wire),
		(index*(4*index-1)/(12566*(index-1))+1.0/5108)/square(wire) - 1,
		1 - 140.45/(index*coil*turns),
		(wire+coil)/1.5 - 1,
	}, nil
}

// vessel is the cheapest capped cylinder of a given volume that bears its pressure.
func vessel(x []float64) (f float64, below, equal []float64) {
	shell, head, radius, length := x[0], x[1], x[2], x[3]
	f = (0.6224*shell*length+1.7781*head*radius)*radius + (3.1661*length+19.84*radius)*square(shell)
	volume := math.Pi * square(radius) * (length + 4*radius/3)
	return f, []float64{0.0193*radius - shell, 0.00954*radius - head, 1_296_000 - volume}, nil
}

// loadedDie has the greatest entropy of any die whose mean throw is 4.5.
func loadedDie(p []float64) (f float64, below, equal []float64) {
	for _, chance := range p {
		f += chance * math.Log(chance)
	}
	return f, nil, []float64{floats.Sum(p) - 1, moment(p, 1, len(p)) - 4.5}
}
