package asktell

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/prox"
)

// bindLoss checks the problem's loss, and describes it to methods.
func (s *Space) bindLoss(p *Problem) (err error) {
	if p.Loss == nil {
		return nil
	}
	if p.Residuals == 0 {
		return errors.New("it is a function of the residuals, and there are none; set Problem.Residuals to their number")
	}
	if s.loss, err = p.Loss.Bind(p.Residuals); err != nil {
		return err
	}
	// A convex set that is not everything leaves out the far end of some diagonal.
	const far = 1e100
	r, varies := make([]float64, p.Residuals), false
	for _, sign := range [...][2]float64{{1, 1}, {-1, -1}, {1, -1}, {-1, 1}} {
		for i := range r {
			r[i] = far * sign[i%2] * (1 + float64(i)/float64(len(r)))
		}
		if !vec.Finite(s.loss.Value(r)) {
			return fmt.Errorf("%s is a constraint set, which gives f no value outside it; state such limits as Problem.Constraints", p.Loss.Name())
		}
		varies = varies || s.loss.Value(r) != 0
	}
	if !varies {
		return fmt.Errorf("%s is 0 whatever the residuals are; give it a weight", p.Loss.Name())
	}
	l := &s.structure.Loss
	l.Value, l.Prox = s.loss.Value, s.loss.Prox
	switch op := p.Loss.(type) {
	case prox.Huber:
		l.Delta = op.Delta
	case prox.SquaredL2:
		l.Delta = math.Inf(1)
	}
	return nil
}

// objective returns f for one evaluation, or NaN if any part of it has failed.
func (s *Space) objective(e *Evaluation) float64 {
	return books.Objective(s.structure.Loss.Value, e.Value, e.Residuals, e.Values, e.Constraints)
}

// checkSameLoss refuses another loss for evaluations of which only the old one's value is known.
func (p *Problem) checkSameLoss(next *Problem, evaluations []Evaluation) error {
	summed := func(e Evaluation) bool { return len(e.Residuals) == 0 && vec.Finite(e.Value) }
	if i := slices.IndexFunc(evaluations, summed); i >= 0 && p.Residuals > 0 && !reflect.DeepEqual(p.Loss, next.Loss) {
		return fmt.Errorf("Problem.Loss cannot change, as evaluation %d of %d lacks its residuals; start a new run from those that have them", i+1, len(evaluations))
	}
	return nil
}

// mostExamined is the most residuals that are examined, since that takes time as their square.
const mostExamined = 2000

// active lists the residuals that hold the result x, as they were told there: those in which
// the loss has a kink close by, or the only one that it depends on.
func (m *Machine) active(x []float64) (active []int) {
	const (
		near = 1e-4 // of the largest residual
		bent = 0.25 // of the steepest slope
	)
	count := m.problem.Residuals
	if m.space.loss == nil || !m.Done() || count > mostExamined || m.problem.Samples != 0 {
		return nil
	}
	k := slices.IndexFunc(m.record.Rows, func(r books.Row) bool {
		return len(r.Outputs) == count+len(m.problem.Constraints) && vec.Finite(r.Value) && slices.Equal(r.X, x)
	})
	if k < 0 {
		return nil
	}
	r := slices.Clone(m.record.Rows[k].Outputs[:count])
	move, value := near*max(slices.Max(r), -slices.Min(r)), m.space.loss.Value(r)
	bends, steepest := make([]float64, count), 0.0
	var felt []int
	for i, v := range r {
		r[i] = v + move
		up := m.space.loss.Value(r) - value
		r[i] = v - move
		down := m.space.loss.Value(r) - value
		r[i], bends[i], steepest = v, up+down, max(steepest, up, down)
		if up != 0 || down != 0 {
			felt = append(felt, i)
		}
	}
	if len(felt) == 1 {
		return felt
	}
	return slices.DeleteFunc(felt, func(i int) bool { return !(bends[i] > bent*steepest) })
}
