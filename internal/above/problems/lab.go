package problems

import (
	"math"
	"math/rand/v2"

	"github.com/zoprox/zoprox/asktell"
)

// lab has experiments and random simulators, with heavy noise and a fixed budget.
func lab() ([]Case, error) {
	draws := newTwister(1)
	axes := draws.orthogonal(6)
	bowl := ellipsoid(axes, tabulate(6, func(int) float64 { return draws.uniform() - 0.5 }), math.Pow(10, 1.5))
	cases := []Case{
		{
			Name: "yield", Budget: 25, F: lostYield, Observe: measuredYield, Optimum: -bestYield,
			Problem: asktell.Problem{
				X0: []float64{50, 7, 30}, Lower: []float64{20, 4, 5}, Upper: []float64{90, 9, 120}, Step: []float64{1, 0.1, 1},
			},
		},
		{
			Name: "rosenbrock", Problem: inCube([]float64{-1.2, 1}, -2, 2), Budget: 200,
			F: rosenbrockSum, Observe: plusNoise(rosenbrockSum, 0.01),
		},
		{
			Name: "bowl-6", Problem: inCube(make([]float64, 6), -1, 1), Budget: 200,
			F: bowl, Observe: plusNoise(bowl, 0.3),
		},
	}
	for _, c := range []Case{
		{
			Name: "inventory", Budget: 150,
			Problem: asktell.Problem{X0: []float64{80, 150}, Lower: []float64{0, 1}, Upper: []float64{200, 300}},
			F:       expectedInventory, Observe: inventory, Optimum: inventoryOptimum,
		},
		{
			Name: "tandem", Problem: inCube(filled(3, 4), 1.05, 8), Budget: 150,
			F: expectedTandem, Observe: tandem, Optimum: tandemOptimum,
		},
	} {
		seeded := c
		seeded.Name += "-seeded"
		seeded.Problem.Samples = asktell.Stream
		cases = append(cases, c, seeded)
	}
	for i := range cases {
		cases[i].FixedBudget, cases[i].Seeds = true, 20
	}
	return cases, quotePeers("lab", cases)
}

func inCube(start []float64, lower, upper float64) asktell.Problem {
	return asktell.Problem{X0: start, Lower: filled(len(start), lower), Upper: filled(len(start), upper)}
}

// bestYield is in per cent.
const bestYield = 85

// lostYield is a reaction's yield, negated, over temperature, pH and minutes.
func lostYield(x []float64) float64 {
	u, v, w := (x[0]-68)/30, (x[1]-6.2)/2, math.Log(x[2]/45)/1.3
	return -bestYield * math.Exp(-(u*u + v*v + w*w + 0.6*u*w))
}

// measuredYield is off by 1%, and read to three digits.
func measuredYield(x []float64, rng *rand.Rand) float64 {
	v := lostYield(x) * (1 + 0.01*rng.NormFloat64())
	scale := math.Pow10(2 - int(math.Floor(math.Log10(-v))))
	return math.Round(v*scale) / scale
}

func rosenbrockSum(x []float64) float64 { return sumOfSquares(rosenbrock(x, 0)) }

func plusNoise(f func([]float64) float64, deviation float64) func([]float64, *rand.Rand) float64 {
	return func(x []float64, rng *rand.Rand) float64 { return f(x) + deviation*rng.NormFloat64() }
}

// The least values of expectedInventory and expectedTandem, which a test finds again.
const inventoryOptimum, tandemOptimum = 82.4349728, 14.2324606

// The inventory's horizon and mean demand, and its costs beside 1 for a unit held.
const periods, meanDemand, orderCost, shortageCost = 200, 20, 100, 10

// inventory simulates the cost per period of an (s, S) policy with exponential
// demand, where x is s and S − s. With the demands fixed, it jumps as x moves.
func inventory(x []float64, rng *rand.Rand) float64 {
	stock, cost := x[0]+x[1], 0.0
	for range periods {
		if stock < x[0] {
			stock = x[0] + x[1]
			cost += orderCost
		}
		stock -= meanDemand * rng.ExpFloat64()
		cost += max(stock, -shortageCost*stock)
	}
	return cost / periods
}

// expectedInventory is exact. Each order renews the process, and the number of
// demands that fit within S − s is Poisson.
func expectedInventory(x []float64) float64 {
	rate := x[1] / meanDemand
	// By a period's age, which counts from the last order: the chance that the cycle
	// ends with it, and the share of the cycle's expected cost that falls in it.
	var ends, costs [periods]float64
	poisson, reached := math.Exp(-rate), 1.0
	for age := range periods {
		outlived := reached - poisson
		left := (x[0]+x[1]-meanDemand)*reached - float64(age)*meanDemand*outlived
		short := meanDemand * math.Exp(-x[0]/meanDemand) * poisson
		ends[age], costs[age] = poisson, left+(1+shortageCost)*short
		poisson, reached = poisson*rate/float64(age+1), outlived
	}
	renewed := [periods + 1]float64{1} // the chance that a cycle begins in a period
	total := -float64(orderCost)       // the first stock is free
	for t := range periods {
		total += orderCost * renewed[t]
		for age := range periods - t {
			total += renewed[t] * costs[age]
			renewed[t+age+1] += renewed[t] * ends[age]
		}
	}
	return total / periods
}

// tandem simulates the mean time of 300 customers through queues in series with
// the service rates x, and adds the price of those rates.
func tandem(x []float64, rng *rand.Rand) float64 {
	const customers = 300
	free := make([]float64, len(x)) // when each server has done its work so far
	var arrival, spent float64
	for range customers {
		arrival += rng.ExpFloat64()
		now := arrival
		for i, rate := range x {
			now = max(now, free[i]) + rng.ExpFloat64()/rate
			free[i] = now
		}
		spent += now - arrival
	}
	return spent/customers + moment(x, 1, len(x))
}

// expectedTandem has no closed form. It averages the same 2,000 runs at every x,
// so that their error all but cancels in f − f*.
func expectedTandem(x []float64) (mean float64) {
	const runs = 2000
	rng := generator(0, truthStream)
	for range runs {
		mean += tandem(x, rng) / runs
	}
	return mean
}
