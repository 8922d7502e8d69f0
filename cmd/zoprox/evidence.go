package main

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
)

// describeEvidence writes what an uncertain result is believed to be worth, and on what grounds.
func describeEvidence(w io.Writer, p *asktell.Problem, r *asktell.Result) {
	if r.Uncertainty > 0 || r.Instances > 0 && math.IsNaN(r.Value) {
		fmt.Fprintf(w, "estimate\t%s\n", withError(r.Estimate, r.Uncertainty))
	}
	switch {
	case r.Instances == 0:
	case p.Samples > 0:
		fmt.Fprintf(w, "evidence\t%d of %d instances at this setting\n", r.Instances, p.Samples)
	default:
		fmt.Fprintf(w, "evidence\t%d evaluations at this setting\n", r.Instances)
	}
	switch {
	case r.Gain != 0 || r.GainUncertainty > 0:
		fmt.Fprintf(w, "gain\t%s\n", describeGain(r.Gain, r.GainUncertainty))
	case r.Instances > 0 && slices.Equal(r.X, p.X0):
		fmt.Fprintln(w, "gain\tnone: this is the start, and the data cannot tell that any setting is better")
	}
}

func describeGain(gain, err float64) string {
	const sure = 2 // errors
	switch {
	case math.Abs(gain) <= sure*err:
		return withError(gain, err) + " over the start; the data cannot tell the two apart"
	case gain < 0:
		return "none: it is worse than the start by " + withError(-gain, err)
	}
	return withError(gain, err) + " over the start"
}
