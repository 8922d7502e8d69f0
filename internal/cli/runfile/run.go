package runfile

import (
	"context"
	"slices"
	"sync"

	"github.com/zoprox/zoprox/asktell"
)

// Run is [asktell.Machine.Run] with this file as its checkpoint, and with its histories. An
// evaluation must have its ID and point.
func (f *File) Run(ctx context.Context, evaluate asktell.Evaluator, workers int, progress func(asktell.Query, float64)) (asktell.Result, error) {
	// The machine may checkpoint an answer before it reports it, but the history
	// must come first. So evaluations wait here until it has been told.
	var mu sync.Mutex
	var waiting []asktell.Evaluation
	record := func() {
		mu.Lock()
		defer mu.Unlock()
		waiting = slices.DeleteFunc(waiting, func(e asktell.Evaluation) bool {
			told := !f.Machine.IsOpen(e.ID)
			if told {
				f.Record(e)
			}
			return told
		})
	}
	noted := func(ctx context.Context, q asktell.Query) (asktell.Evaluation, error) {
		e, err := evaluate(ctx, q)
		if err == nil && len(f.histories) > 0 {
			mu.Lock()
			defer mu.Unlock()
			waiting = append(waiting, e)
		}
		return e, err
	}
	return f.Machine.Run(ctx, noted, asktell.RunOptions{
		Workers: workers,
		Checkpoint: func(*asktell.Machine) error {
			record()
			return f.Save()
		},
		Progress: func(q asktell.Query, value float64) {
			record()
			if progress != nil {
				progress(q, value)
			}
		},
	})
}
