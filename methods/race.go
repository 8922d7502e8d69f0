package methods

import (
	"fmt"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/global"
)

// race is the strategy that [Auto] chooses for a mean over instances, and for random limits.
type race struct {
	width  int
	global bool
}

func (race) Name() string { return "race" }

func (m race) Start(space *asktell.Space) (asktell.State, error) {
	if err := inRange("Width", m.width, maxWidth); err != nil {
		return nil, err
	}
	if space.Dim() > maxModelled {
		return nil, fmt.Errorf("%d variables are more than the %d that it serves where samples come with Global, choices or constraints; fix some", space.Dim(), maxModelled)
	}
	return global.NewRace(space, max(m.width, 1), !m.global), nil
}

// tunable reports whether a problem is a tuning job: a few knobs in a box. A race would blur a penalty's zeros.
func tunable(space *asktell.Space) bool {
	const fewKnobs = 10
	lower, upper := space.Bounds()
	return space.Dim() <= fewKnobs && vec.AllFinite(lower) && vec.AllFinite(upper) && !favoursZeros(space)
}

// racesFirst reports whether a run begins as a race.
func racesFirst(space *asktell.Space, global bool) bool {
	const manyTerms = 1024 // are data rather than instances, and too many to learn one by one
	structure, samples := space.Structure(), space.Samples()
	switch {
	case samples >= 0 && samples <= fewTerms:
		return false
	case structure.Tree.Any() || len(structure.Lower) > 0:
		return true
	}
	return samples > 0 && (global || samples <= manyTerms && tunable(space))
}

// racesLater reports whether a run that begins otherwise may become a race. A sum does not: it is taken whole by then.
func racesLater(space *asktell.Space, global bool) bool {
	return space.Samples() <= 0 && (global || len(space.Structure().Lower) > 0 || tunable(space))
}

// HandOver implements [books.Relay]. A local model is the faster while its steps show above the
// noise, and a race once they do not. So the one hands over when it is swamped, and the other when a
// sum's leader is ready for whole evaluations, which alone can show a minimum.
func (s *autoState) HandOver(ended bool) bool {
	if !s.Provisional {
		return false
	}
	switch run := s.State.(type) {
	case *global.Race:
		if !ended || s.global || s.space.Samples() <= 0 {
			return false
		}
		if s.space.Structure().Tree.Any() {
			return s.Choose(choiceSearch{}.Name()) == nil
		}
		return s.Choose(TrustRegion{}.Name()) == nil
	case interface{ Swamped(ended bool) bool }:
		if !run.Swamped(ended) || !s.racesLater {
			return false
		}
		leader := s.Recommend()
		_ = s.Choose(race{}.Name()) // it serves as many variables
		s.State.(*global.Race).Nominate(leader)
		return true
	}
	return false
}
