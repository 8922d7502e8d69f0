package linear

import "math"

// A Loss is φ(z, b), the cost of the prediction z for the target b.
type Loss struct {
	value, slope func(z, b float64) float64
	curvature    float64 // the largest |φ″|
}

// The losses. All but Squared take b = ±1.
var (
	// Squared is (z − b)².
	Squared = Loss{
		func(z, b float64) float64 { return (z - b) * (z - b) },
		func(z, b float64) float64 { return 2 * (z - b) },
		2,
	}

	// Logistic is log(1 + exp(−bz)).
	Logistic = Loss{
		func(z, b float64) float64 { return max(-b*z, 0) + math.Log1p(math.Exp(-math.Abs(z))) },
		func(z, b float64) float64 { return -b * sigmoid(z, b) },
		0.25,
	}

	// Sigmoid is 1/(1 + exp(bz)).
	Sigmoid = Loss{sigmoid, sigmoidSlope, sigmoidCurvature}

	// Tanh is 1 − tanh(bz), the loss of a nonconvex support vector machine.
	Tanh = Loss{
		func(z, b float64) float64 { return 2 * sigmoid(2*z, b) },
		func(z, b float64) float64 { return 4 * sigmoidSlope(2*z, b) },
		8 * sigmoidCurvature,
	}

	sigmoidCurvature = 1 / (6 * math.Sqrt(3))
)

func sigmoid(z, b float64) float64 { return 1 / (1 + math.Exp(b*z)) }

func sigmoidSlope(z, b float64) float64 {
	s := sigmoid(z, b)
	return -b * s * (1 - s)
}
