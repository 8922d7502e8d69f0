package methods

import (
	"fmt"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods/internal/quasinewton"
)

// QuasiNewton is a proximal quasi-Newton method on finite differences. It needs no
// tuning and serves every problem: one function, a finite sum or a stream, with any
// regulariser and bounds. Its own arithmetic takes microseconds.
//
// It measures the noise in f and sets its radii from it, learns the size of each
// variable, stops probing those that rest at a kink or a bound, works on a sample
// that grows only when it must, and stops by itself. docs/internals/quasinewton.md describes it.
type QuasiNewton struct {
	// Width is how many evaluations the caller can run at once. A line search then
	// tries that many steps together, which takes fewer rounds and more
	// evaluations. The run depends on Width, never on how many really run.
	Width int `json:"width" help:"evaluations that can run at once; default 1"`
}

// Name returns "quasinewton".
func (QuasiNewton) Name() string { return "quasinewton" }

// Start implements [asktell.Method].
func (m QuasiNewton) Start(space *asktell.Space) (asktell.State, error) {
	const maxDim = 1 << 20
	if err := inRange("Width", m.Width, maxWidth); err != nil {
		return nil, err
	}
	if space.Dim() > maxDim {
		return nil, fmt.Errorf("%d variables are more than its limit of %d; zproxsg has none", space.Dim(), maxDim)
	}
	return quasinewton.New(space, max(m.Width, 1)), nil
}
