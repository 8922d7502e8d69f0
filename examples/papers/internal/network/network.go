// Package network trains a small image classifier from IDX files, to serve as the
// black box of the robustness experiment.
package network

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/examples/papers/internal/linear"
)

// A Network has one hidden layer of rectified units, and a softmax over the classes.
type Network struct {
	first, second layer
}

type layer struct {
	inputs        int
	weights, bias []float64 // a row of weights for each output
}

func newLayer(inputs, outputs int, rng *rand.Rand) layer {
	l := layer{inputs, make([]float64, inputs*outputs), make([]float64, outputs)}
	for i := range l.weights {
		l.weights[i] = rng.NormFloat64() * math.Sqrt(2/float64(inputs))
	}
	return l
}

func (l layer) row(i int) []float64 { return l.weights[i*l.inputs:][:l.inputs] }

func (l layer) apply(dst, in []float64) []float64 {
	for i, b := range l.bias {
		dst[i] = b + floats.Dot(l.row(i), in)
	}
	return dst
}

// descend takes a step against the gradient of the loss in the layer's outputs.
func (l layer) descend(gradient, in []float64, step float64) {
	for i, g := range gradient {
		if g != 0 {
			l.bias[i] -= step * g
			floats.AddScaled(l.row(i), -step*g, in)
		}
	}
}

// Train fits a network by stochastic gradient descent on the cross-entropy, with one
// random image in each of the steps.
func Train(s Images, units, steps int, rng *rand.Rand) Network {
	n := Network{newLayer(s.Pixels, units, rng), newLayer(units, max(2, int(slices.Max(s.Labels))+1), rng)}
	hidden, back, p := make([]float64, units), make([]float64, units), make([]float64, n.Classes())
	for t := range steps {
		i := rng.IntN(len(s.Labels))
		image, step := s.Image(i), 0.01*(1-float64(t)/float64(steps))
		n.Finish(p, n.first.apply(hidden, image))
		p[s.Labels[i]]--
		clear(back)
		for class, g := range p {
			floats.AddScaled(back, g, n.second.row(class))
		}
		for j, h := range hidden {
			if h == 0 {
				back[j] = 0
			}
		}
		n.second.descend(p, hidden, step)
		n.first.descend(back, image, step)
	}
	return n
}

// Classes returns the number of classes.
func (n Network) Classes() int { return len(n.second.bias) }

// Hidden returns the inputs of the hidden units for an image.
func (n Network) Hidden(image []float64) []float64 {
	return n.first.apply(make([]float64, len(n.first.bias)), image)
}

// Weights returns the matrix W for which Hidden(a + x) = Hidden(a) + Wx.
func (n Network) Weights() linear.Matrix { return linear.Dense(n.first.weights, n.first.inputs) }

// Finish rectifies hidden in place, and stores the probability of each class in p.
func (n Network) Finish(p, hidden []float64) {
	for j, h := range hidden {
		hidden[j] = max(h, 0)
	}
	top, sum := slices.Max(n.second.apply(p, hidden)), 0.0
	for class, score := range p {
		p[class] = math.Exp(score - top)
		sum += p[class]
	}
	floats.Scale(1/sum, p)
}

// Classify returns the likeliest class of an image.
func (n Network) Classify(image []float64) int {
	p := make([]float64, n.Classes())
	n.Finish(p, n.Hidden(image))
	return floats.MaxIdx(p)
}
