package methods

import (
	"fmt"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods/internal/global"
)

// globalSearch is the strategy that [Auto.Global] chooses.
type globalSearch struct{ width int }

func (globalSearch) Name() string { return "global" }

func (m globalSearch) Start(space *asktell.Space) (asktell.State, error) {
	if err := inRange("Width", m.width, maxWidth); err != nil {
		return nil, err
	}
	if space.Dim() > maxModelled {
		return nil, fmt.Errorf("%d variables are more than the %d of which Global can search the box; drop it, or fix some", space.Dim(), maxModelled)
	}
	return global.New(space, max(m.width, 1)), nil
}

// choiceSearch is the strategy that [Auto] chooses without Global for named choices, conditions,
// and a table of numbers, of which it repeats no setting.
type choiceSearch struct{ width int }

func (choiceSearch) Name() string { return "choices" }

func (m choiceSearch) Start(space *asktell.Space) (asktell.State, error) {
	switch err := inRange("Width", m.width, maxWidth); {
	case err != nil:
		return nil, err
	case space.Dim() > maxModelled:
		return nil, fmt.Errorf("%d variables are more than the %d that it serves with choices; fix some", space.Dim(), maxModelled)
	}
	return global.NewDescent(space, max(m.width, 1)), nil
}
