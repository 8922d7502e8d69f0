package prox

import "math"

// eps is the gap between 1 and the next float64.
const eps = 0x1p-52

// blur bounds how far x moves on its way through a change of units and back.
// The worst such trip is exp(log(x)), whose relative error grows with |log x|.
func blur(x float64) float64 {
	_, exp := math.Frexp(x)
	return (4 + 0.75*math.Abs(float64(exp))) * eps * math.Abs(x)
}
