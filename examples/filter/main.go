// Filter designs a low-pass FIR filter for the least worst error, as if its response could
// only be measured. The residuals are the errors over both bands, and the loss is their largest size.
//
//	go run ./examples/filter
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

const (
	cosines            = 7 // of a symmetric filter with 13 taps
	perBand            = 60
	passEdge, stopEdge = 0.35 * math.Pi, 0.5 * math.Pi
)

// measure returns the error of the response at each frequency, rising. It stands for a simulator.
func measure(coefficients []float64) (errors []float64) {
	for k := range 2 * perBand {
		share := float64(k%perBand) / (perBand - 1)
		frequency, gain := share*passEdge, -1.0
		if k >= perBand {
			frequency, gain = stopEdge+share*(math.Pi-stopEdge), 0
		}
		for i, c := range coefficients {
			gain += c * math.Cos(float64(i)*frequency)
		}
		errors = append(errors, gain)
	}
	return errors
}

func design(ctx context.Context) (asktell.Result, error) {
	problem := asktell.Problem{X0: make([]float64, cosines), Residuals: 2 * perBand, Loss: prox.LInfNorm{Weight: 1}}
	m, err := asktell.New(problem, methods.Auto{}, asktell.Options{MaxEvaluations: 200})
	if err != nil {
		return asktell.Result{}, err
	}
	return asktell.RunOutputs(ctx, m, func(_ context.Context, q asktell.Query) (asktell.Outputs, error) {
		return asktell.Outputs{Residuals: measure(q.X)}, nil
	}, asktell.RunOptions{})
}

func main() {
	r, err := design(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s after %d evaluations: the worst error is %.6f\ncoefficients %.5f\npeaks at %d\n", r.Status, r.Evaluations, r.Value, r.X, r.Active)
}
