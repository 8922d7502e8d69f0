package methods

import (
	"errors"
	"fmt"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods/internal/trustregion"
)

// TrustRegion fits a probabilistic model to the evaluations nearby, and steps to its
// minimiser. With few variables it needs the fewest evaluations, above all under noise.
// It needs no tuning, serves any regulariser and bounds, and stops by itself.
//
// Its own arithmetic takes milliseconds an evaluation at 10 variables, and grows fast
// with their number: where f takes microseconds, use [QuasiNewton]. On a finite sum it
// evaluates every term at each point. docs/internals/trustregion.md describes it.
type TrustRegion struct {
	// Width is how many evaluations the caller can run at once. Each batch then has
	// that many points, which takes fewer rounds and more evaluations.
	Width int `json:"width" help:"evaluations that can run at once; default 1"`
}

// maxModelled is the most variables that a model has. An iteration then takes about a second.
const maxModelled = 128

// Name returns "trustregion".
func (TrustRegion) Name() string { return "trustregion" }

// Start implements [asktell.Method].
func (m TrustRegion) Start(space *asktell.Space) (asktell.State, error) {
	if err := inRange("Width", m.Width, maxWidth); err != nil {
		return nil, err
	}
	if space.Dim() > maxModelled {
		return nil, fmt.Errorf("%d variables are more than its limit of %d; quasinewton serves them, but with no constraints, linear ones or steps", space.Dim(), maxModelled)
	}
	if space.Samples() == asktell.Stream && len(space.Structure().Lower) > 0 {
		return nil, errors.New("it does not serve constraints on a stream, which are limits on means; auto does")
	}
	if space.Structure().Tree.Any() {
		return nil, errors.New("it does not serve choices that have no order, or that decide whether a variable matters; auto does")
	}
	return trustregion.New(space, max(m.Width, 1)), nil
}
