package runfile

import (
	"context"
	"slices"
	"sync"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
)

// A Placer returns the query that is evaluated in place of one that was asked.
type Placer func(asked asktell.Query) (q asktell.Query, moved bool, err error)

// Run is [asktell.RunOutputs] with this file as its checkpoint, and with its histories.
func (f *File) Run(ctx context.Context, simulate asktell.Simulator, place Placer, workers int, progress func(asktell.Query, float64)) (asktell.Result, error) {
	// asktell.Run may checkpoint an answer before it reports it, but the history
	// must come first. So evaluations wait here until the machine has been told.
	type evaluation struct {
		query   asktell.Query
		outputs asktell.Outputs
		moved   bool
	}
	var mu sync.Mutex
	var waiting []evaluation
	record := func() {
		mu.Lock()
		defer mu.Unlock()
		waiting = slices.DeleteFunc(waiting, func(e evaluation) bool {
			told := !f.Machine.IsOpen(e.query.ID)
			if told {
				f.record(e.query, e.outputs, e.moved)
			}
			return told
		})
	}
	noted := func(ctx context.Context, asked asktell.Query) (asktell.Outputs, error) {
		q, moved, err := place(asked)
		if err != nil {
			return asktell.Outputs{}, err
		}
		outputs, err := simulate(ctx, q)
		if err == nil && len(f.histories) > 0 {
			mu.Lock()
			defer mu.Unlock()
			waiting = append(waiting, evaluation{q, outputs, moved})
		}
		if err == nil && moved {
			err = books.Moved{X: q.X}
		}
		return outputs, err
	}
	return asktell.RunOutputs(ctx, f.Machine, noted, asktell.RunOptions{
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
