package methods

import (
	"errors"
	"fmt"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/codec"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/trustregion"
)

// Auto is the default method. It needs no tuning and serves every problem: one
// function, a finite sum or a stream, with any regulariser and bounds. It chooses
// [TrustRegion] for few variables and wherever there are residuals, constraints or
// steps, and otherwise [QuasiNewton]. With named choices or conditions it runs the former
// within one set of choices after another, and with several objectives it searches the box.
// Over instances, and under random constraints, it races settings against each other.
// docs/reference/methods.md has the rule.
type Auto struct {
	// Width is how many evaluations the caller can run at once. Filling it takes
	// fewer rounds and more evaluations. The run depends on Width, never on how
	// many really run.
	Width int `json:"width" help:"evaluations that can run at once; default 1"`

	// Global searches the whole box for the best of many minima, or across plateaus, until
	// a limit stops the run. It needs finite bounds and a limit; see docs/internals/global.md.
	Global bool `json:"global,omitempty" help:"search the whole box until a limit stops the run; needs finite bounds; default false"`
}

// Name returns "auto".
func (Auto) Name() string { return "auto" }

// Start implements [asktell.Method].
func (m Auto) Start(space *asktell.Space) (asktell.State, error) {
	s := &autoState{space: space, width: m.Width, global: m.Global, racesLater: racesLater(space, m.Global)}
	first := strategyFor(space)
	switch several := len(space.Structure().Objectives.Signs) > 0; {
	case several && space.Samples() != 0 && len(space.Structure().Lower) > 0:
		return nil, errors.New("limits on a mean of samples are served for one objective only; make the others constraints, or answer each query with the means")
	case several:
		first = globalSearch{}
	case racesFirst(space, m.Global):
		first = race{}
	case m.Global:
		first = globalSearch{}
	}
	err := s.Choose(first.Name())
	s.Provisional = true
	return s, err
}

// fewTerms are evaluated whole, as a sample of them would save little.
const fewTerms = 8

// strategyFor chooses by the number of variables, and by the kind of problem.
func strategyFor(space *asktell.Space) asktell.Method {
	// Each is about where the two need as many evaluations. QuasiNewton spares the
	// probes of variables that rest at 0, and of most terms of a large sum.
	const fewVariables, fewIfSparse = 16, 10
	few, structure := fewVariables, space.Structure()
	if space.Dim() <= fewVariables && favoursZeros(space) {
		few = fewIfSparse
	}
	switch {
	case structure.Tree.Any(), structure.Grid.Table() && space.Samples() != asktell.Stream && space.Dim() <= maxModelled:
		return choiceSearch{}
	case len(structure.Lower) > 0 || structure.Linear || structure.Grid.Any(), // only it serves these
		structure.Residuals > 0 && trustregion.TakesResiduals(space) && space.Dim() <= maxModelled,
		space.Dim() <= few && space.Samples() <= fewTerms:
		return TrustRegion{}
	}
	return QuasiNewton{}
}

// favoursZeros reports whether the penalty draws some variable to 0 from both sides.
func favoursZeros(space *asktell.Space) bool {
	const nearZero = 1e-100
	above, below := vec.Full(space.Dim(), nearZero), vec.Full(space.Dim(), -nearZero)
	space.Prox(above, above, 1)
	space.Prox(below, below, 1)
	for i, x := range above {
		if x == 0 && below[i] == 0 {
			return true
		}
	}
	return false
}

// An autoState is a run of the strategy that Auto has chosen. The choice is stored,
// so a run goes on with it in a release that would choose otherwise.
type autoState struct {
	Strategy      string `json:"strategy"`
	asktell.State `json:"run"`
	// Provisional says that the strategy may hand over to another, once.
	Provisional bool `json:"provisional,omitempty"`

	space              *asktell.Space `json:"-"`
	global, racesLater bool           `json:"-"`
	width              int            `json:"-"`
}

// Choose implements [books.Chooser].
func (s *autoState) Choose(strategy string) (err error) {
	s.Provisional = false // unless a stored run says otherwise
	if strategy == s.Strategy {
		return nil // a second fresh state would double the memory that loading takes
	}
	for _, m := range []asktell.Method{TrustRegion{Width: s.width}, QuasiNewton{Width: s.width}, globalSearch{s.width}, choiceSearch{s.width}, race{s.width, s.global}} {
		if m.Name() == strategy {
			s.Strategy = strategy
			s.State, err = m.Start(s.space)
			return err
		}
	}
	return fmt.Errorf("there is no strategy %.40q", strategy)
}

// Shape implements [books.Shaper].
func (s *autoState) Shape(stored codec.Doc) error {
	shaper, ok := s.State.(books.Shaper)
	if !ok {
		return nil
	}
	run, _ := stored.Member("run")
	return codec.Under("run", shaper.Shape(run))
}

// Chosen lets the machine see what the strategy's state can do.
func (s *autoState) Chosen() asktell.State { return s.State }
