package prox

import (
	"errors"
	"fmt"
)

// GroupLasso is r(x) = Weight·Σ‖x_g‖₂ over the groups g, or r(x) = Σ Weights_g·‖x_g‖₂
// with a weight for each group. Weights are finite and ≥ 0, and are not scaled by
// the size of a group. Setting both fields is an error.
//
// A group lists the indices of its variables, from 0. Groups do not overlap, and
// a variable in none is not penalised.
type GroupLasso struct {
	Groups  [][]int   `json:"groups" help:"disjoint lists of variables, from 0"`
	Weight  float64   `json:"weight" help:"multiplies the sum of the groups' l2 norms; default 0"`
	Weights []float64 `json:"weights,omitempty" help:"a weight for each group, in place of weight; default none"`
}

// Name returns "group_lasso".
func (GroupLasso) Name() string { return "group_lasso" }

// Bind implements [Operator]. The result is [Joint].
func (o GroupLasso) Bind(n int) (Func, error) {
	if len(o.Groups) == 0 {
		return nil, fault(o, errors.New("there are no Groups"))
	}
	weights, err := weightsOf(o.Weight, o.Weights, len(o.Groups), "groups")
	if err != nil {
		return nil, fault(o, err)
	}
	p, err := newPartition(n, o.Groups, func(k int) string { return fmt.Sprintf("Groups[%d]", k) })
	if err != nil {
		return nil, fault(o, err)
	}
	for k, weight := range weights {
		p.funcs[k] = l2Norm{weight}
	}
	return jointPartition{p}, nil
}
