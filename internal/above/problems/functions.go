package problems

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// The residuals of Moré and Wild's 22 functions. The first 18 are from Moré,
// Garbow and Hillstrom, "Testing unconstrained optimization software" (1981).

func fullRank(x []float64, m int) []float64 {
	r := filled(m, -2*floats.Sum(x)/float64(m)-1)
	floats.Add(r[:len(x)], x)
	return r
}

// moment is the sum of j·xⱼ for j from first to last.
func moment(x []float64, first, last int) (sum float64) {
	for j := first; j <= last; j++ {
		sum += float64(j) * x[j-1]
	}
	return sum
}

func rankOne(x []float64, m int) []float64 {
	s := moment(x, 1, len(x))
	return tabulate(m, func(i int) float64 { return float64(i)*s - 1 })
}

func rankOneHollow(x []float64, m int) []float64 {
	s := moment(x, 2, len(x)-1)
	return append(tabulate(m-1, func(i int) float64 { return float64(i-1)*s - 1 }), -1)
}

// rosenbrock is the chained form, which for n = 2 is the original.
func rosenbrock(x []float64, _ int) (r []float64) {
	for i, next := range x[1:] {
		r = append(r, 10*(next-x[i]*x[i]), 1-x[i])
	}
	return r
}

func helicalValley(x []float64, _ int) []float64 {
	var turns float64
	switch {
	case x[0] > 0:
		turns = math.Atan(x[1]/x[0]) / (2 * math.Pi)
	case x[0] < 0:
		turns = math.Atan(x[1]/x[0])/(2*math.Pi) + 0.5
	case x[1] != 0:
		turns = 0.25
	}
	return []float64{10 * (x[2] - 10*turns), 10 * (math.Hypot(x[0], x[1]) - 1), x[2]}
}

func powellSingular(x []float64, _ int) []float64 {
	return []float64{x[0] + 10*x[1], math.Sqrt(5) * (x[2] - x[3]), square(x[1] - 2*x[2]), math.Sqrt(10) * square(x[0]-x[3])}
}

func freudensteinRoth(x []float64, _ int) []float64 {
	y := x[1]
	return []float64{x[0] - 13 + ((5-y)*y-2)*y, x[0] - 29 + ((1+y)*y-14)*y}
}

func (d *moreWildData) bard(x []float64, _ int) []float64 {
	return tabulate(len(d.Bard), func(i int) float64 {
		u, v := float64(i), float64(16-i)
		return d.Bard[i-1] - x[0] - u/(v*x[1]+min(u, v)*x[2])
	})
}

func (d *moreWildData) kowalikOsborne(x []float64, _ int) []float64 {
	return tabulate(len(d.Kowalik), func(i int) float64 { return d.Kowalik[i-1] - enzymeRate(x, d.KowalikU[i-1]) })
}

func enzymeRate(b []float64, u float64) float64 { return b[0] * u * (u + b[1]) / (u*(u+b[2]) + b[3]) }

func (d *moreWildData) meyer(x []float64, _ int) []float64 {
	return tabulate(len(d.Meyer), func(i int) float64 { return thermistor(x, float64(45+5*i)) - d.Meyer[i-1] })
}

func thermistor(b []float64, t float64) float64 { return b[0] * math.Exp(b[1]/(t+b[2])) }

// watson fits a polynomial p to the equation p′ = p² + 1, with p(0) = 0.
func watson(x []float64, _ int) []float64 {
	r := tabulate(29, func(i int) float64 {
		p, slope := polynomial(x, float64(i)/29)
		return slope - p*p - 1
	})
	return append(r, x[0], x[1]-x[0]*x[0]-1)
}

// polynomial takes its coefficients in rising order.
func polynomial(c []float64, t float64) (value, slope float64) {
	for j := len(c) - 1; j >= 0; j-- {
		value, slope = value*t+c[j], slope*t+value
	}
	return value, slope
}

func box(x []float64, m int) []float64 {
	return tabulate(m, func(i int) float64 {
		t := float64(i) / 10
		return math.Exp(-t*x[0]) - math.Exp(-t*x[1]) - x[2]*(math.Exp(-t)-math.Exp(-10*t))
	})
}

func jennrichSampson(x []float64, m int) []float64 {
	return tabulate(m, func(i int) float64 {
		t := float64(i)
		return 2 + 2*t - math.Exp(t*x[0]) - math.Exp(t*x[1])
	})
}

func brownDennis(x []float64, m int) []float64 {
	return tabulate(m, func(i int) float64 {
		t := float64(i) / 5
		return square(x[0]+t*x[1]-math.Exp(t)) + square(x[2]+x[3]*math.Sin(t)-math.Cos(t))
	})
}

// chebyquad is the error of equal-weight quadrature at the nodes x, on the
// Chebyshev polynomials shifted to [0, 1].
func chebyquad(x []float64, m int) []float64 {
	r := make([]float64, m)
	for _, node := range x {
		z := 2*node - 1
		previous, t := 1.0, z
		for i := range r {
			r[i] += t / float64(len(x))
			previous, t = t, 2*z*t-previous
		}
	}
	for degree := 2; degree <= m; degree += 2 {
		r[degree-1] += 1 / float64(degree*degree-1)
	}
	return r
}

func chebyquadStart(n int) []float64 {
	return tabulate(n, func(j int) float64 { return float64(j) / float64(n+1) })
}

func brownAlmostLinear(x []float64, _ int) []float64 {
	excess := floats.Sum(x) - float64(len(x)+1)
	return append(tabulate(len(x)-1, func(i int) float64 { return x[i-1] + excess }), floats.Prod(x)-1)
}

func (d *moreWildData) osborne1(x []float64, _ int) []float64 {
	return tabulate(len(d.Osborne1), func(i int) float64 { return d.Osborne1[i-1] - twoDecays(x, float64(10*(i-1))) })
}

func twoDecays(b []float64, t float64) float64 {
	return b[0] + b[1]*math.Exp(-t*b[3]) + b[2]*math.Exp(-t*b[4])
}

func (d *moreWildData) osborne2(x []float64, _ int) []float64 {
	return tabulate(len(d.Osborne2), func(i int) float64 {
		t := float64(i-1) / 10
		model := x[0] * math.Exp(-t*x[4])
		for k := range 3 {
			model += x[1+k] * math.Exp(-x[5+k]*square(t-x[8+k]))
		}
		return d.Osborne2[i-1] - model
	})
}

func bdqrtic(x []float64, _ int) []float64 {
	n := len(x)
	r := make([]float64, 2*(n-4))
	for i := range n - 4 {
		r[i] = 3 - 4*x[i]
		r[n-4+i] = square(x[i]) + 2*square(x[i+1]) + 3*square(x[i+2]) + 4*square(x[i+3]) + 5*square(x[n-1])
	}
	return r
}

func cube(x []float64, _ int) []float64 {
	r := []float64{x[0] - 1}
	for i, next := range x[1:] {
		r = append(r, 10*(next-x[i]*x[i]*x[i]))
	}
	return r
}

func mancino(x []float64, _ int) []float64 {
	return tabulate(len(x), func(i int) float64 {
		r := 1400*x[i-1] + cubed(float64(i-50))
		for j := range x {
			v := math.Sqrt(square(x[i-1]) + float64(i)/float64(j+1))
			sin, cos := math.Sincos(math.Log(v))
			r += v * (sin*square(sin*sin) + cos*square(cos*cos))
		}
		return r
	})
}

func mancinoStart(n int) []float64 {
	x := mancino(make([]float64, n), n)
	floats.Scale(-8.710996e-4, x)
	return x
}

// heartDipole matches the first four complex moments of two dipoles.
func heartDipole(x []float64, _ int) (r []float64) {
	first, second := complex(x[0], x[2]), complex(x[1], x[3])
	for _, measured := range []complex128{-0.69 - 0.044i, -1.57 - 1.31i, -2.65 + 2i, -12.6 + 9.48i} {
		miss := first + second - measured
		r = append(r, real(miss), imag(miss))
		first *= complex(x[4], x[6])
		second *= complex(x[5], x[7])
	}
	return r
}
