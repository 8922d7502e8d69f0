package main

import (
	"math"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

func TestStatusSaysWhatAGainRestsOn(t *testing.T) {
	for gain, want := range map[float64]string{
		12.34: "gain\t12.3 ± 2.5 over the start\n",
		4:     "gain\t4 ± 2.5 over the start; the data cannot tell the two apart\n",
		-8:    "gain\tnone: it is worse than the start by 8 ± 2.5\n",
	} {
		var said strings.Builder
		r := asktell.Result{Value: math.NaN(), Estimate: 7, Instances: 9, Gain: gain, GainUncertainty: 2.5}
		describeEvidence(&said, &asktell.Problem{Samples: 30}, &r)
		equal(t, "the lines", "estimate\t7\nevidence\t9 of 30 instances at this setting\n"+want, said.String())
	}
}

// An objective that no sample changes has an estimate, though it has neither noise nor a value.
func TestAResultLineHasItsEvidence(t *testing.T) {
	line := string(wire.AppendResult(nil, asktell.Result{
		Value: math.NaN(), Estimate: 7, Instances: 9, Gain: 2, Constraints: []float64{0.9}, ConstraintUncertainties: []float64{0.03},
	}, &asktell.Problem{}))
	for _, want := range []string{`"estimate": 7,`, `"instances": 9,`, `"gain": 2, "gain_uncertainty": 0,`, `"constraint_uncertainties": [0.03],`} {
		if !strings.Contains(line, want) {
			t.Errorf("%s lacks %s", line, want)
		}
	}
}
