package main

import (
	"encoding/json"
	"fmt"
	"io"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/examples/padmm/admm"
)

// A report is the end of a tuning run. Its JSON names are fixed.
type report struct {
	Sigma       float64        `json:"sigma"`
	Mean        float64        `json:"mean"`
	StartMean   float64        `json:"start_mean"`
	PDE         admm.PDE       `json:"pde"`
	Instances   int            `json:"instances"`
	Method      string         `json:"method"`
	Evaluations int            `json:"evaluations"`
	Status      asktell.Status `json:"status"`
}

// newReport evaluates the whole set at the result and at the start: a method
// that samples has seen the mean at neither.
func newReport(j job, set []admm.Instance, result asktell.Result) (report, error) {
	tuned, err := reductions(set, result.X[0], admm.Iterations, j.workers)
	if err != nil {
		return report{}, err
	}
	start, err := reductions(set, startSigma, admm.Iterations, j.workers)
	if err != nil {
		return report{}, err
	}
	return report{
		Sigma: result.X[0], Mean: mean(tuned), StartMean: mean(start), PDE: j.pde, Instances: len(set),
		Method: j.method.Name(), Evaluations: result.Evaluations, Status: result.Status,
	}, nil
}

func (r report) writeJSON(w io.Writer) error { return json.NewEncoder(w).Encode(r) }

func (r report) writeText(w io.Writer) error {
	_, err := fmt.Fprintf(w, `Tuned on %d %s instances by %s, in %d evaluations (%s).

       sigma    mean residual reduction in %d iterations (lower is better)
tuned  %-8.4g %.4f
start  %-8d %.4f
`, r.Instances, r.PDE, r.Method, r.Evaluations, r.Status, admm.Iterations, r.Sigma, r.Mean, startSigma, r.StartMean)
	return err
}

// reductions returns F(σ; k) of each instance.
func reductions(set []admm.Instance, sigma float64, k, workers int) ([]float64, error) {
	profiles, err := admm.Profiles(set, sigma, k, workers)
	values := make([]float64, len(profiles))
	for i, profile := range profiles {
		values[i] = profile[k]
	}
	return values, err
}

// mean adds in order. gonum's stat.Mean rounds differently with a slice's address.
func mean(values []float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += v
	}
	return sum / float64(len(values))
}
