package main

import (
	"fmt"
	"io"

	"github.com/zoprox/zoprox/examples/padmm/admm"
)

// evalCommand prints one value of F and nothing else, so that it can be the
// black box of another program.
func evalCommand(f flags, stdout, _ io.Writer) error {
	var in admm.Instance
	var k int
	f.pdeVar(&in.PDE)
	f.IntVar(&in.Grid, "grid", 5, fmt.Sprintf("cut each side into 2^`N` elements, for N from 1 to %d", admm.MaxGrid))
	f.Float64Var(&in.Beta1, "beta1", 0, "`weight` of the control's L1 norm (default 0)")
	f.Float64Var(&in.Beta2, "beta2", 0, "`weight` of its squared L2 norm (default 0)")
	sigma := f.Float64("sigma", 0, "the ADMM's `penalty` (required)")
	f.iterationsVar(&k)
	if err := f.parse("sigma"); err != nil {
		return err
	}
	value, err := in.Reduction(*sigma, k)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(stdout, value)
	return err
}
