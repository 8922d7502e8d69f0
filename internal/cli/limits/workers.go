package limits

import (
	"fmt"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/methods"
)

// Idle says what to set so that the run at path keeps so many workers busy. It is empty if it
// does already, or if its method can only ask in batches.
func Idle(m *asktell.Machine, workers int, path string) string {
	_, state := m.Snapshot()
	if chooser, ok := state.(interface{ Chosen() asktell.State }); ok {
		state = chooser.Chosen()
	}
	if _, modelled := state.(books.Modeller); !modelled || m.Done() || workers <= max(m.Workers(), m.Result().Open, width(m.Method())) {
		return ""
	}
	return fmt.Sprintf("the run keeps fewer queries open than there are workers; to keep all busy, use: zoprox extend %s --workers %d", path, workers)
}

func width(method asktell.Method) int {
	switch m := method.(type) {
	case methods.Auto:
		return m.Width
	case methods.TrustRegion:
		return m.Width
	}
	return 0
}
