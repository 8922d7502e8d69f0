package checkpoint

import (
	"encoding/json"
	"fmt"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/catalog"
	"github.com/zoprox/zoprox/internal/codec"
	"github.com/zoprox/zoprox/methods"
)

// readOld reads a checkpoint of an earlier version. A log can only be judged by the run that
// it claims to be of, so with one the checkpoint is read twice.
func readOld(doc codec.Doc, log Log) (*asktell.Machine, error) {
	m, err := migrate(doc, nil)
	if err != nil || log == nil {
		return m, err
	}
	evaluations, err := log(m)
	if err != nil || len(evaluations) == 0 {
		return m, err
	}
	return migrate(doc, evaluations)
}

// migrate restores a checkpoint of version 1 or 2.
//
// Version 1 stored no queries, so they are computed from the state: the formulas by which its
// states give their points must stay, and the archive holds them to that. Its Auto had one
// strategy, which is now QuasiNewton.
func migrate(doc codec.Doc, log []asktell.Evaluation) (*asktell.Machine, error) {
	var c file[oldBooks, codec.Doc]
	if err := codec.Decode(catalog.Codec, doc, &c, codec.Complete, ""); err != nil {
		return nil, err
	}
	g := gather(&c.Problem, &c.Books, log)
	state, err := migrateState(&c, g)
	if err != nil {
		return nil, err
	}
	b := c.Books.Books
	s := asktell.Snapshot{Problem: c.Problem, Options: c.Options, Method: c.Method, Books: b, Record: g.finish(b.Closed - b.Unspent + len(b.Recalled))}
	return asktell.Restore(s, func(fresh asktell.State) error { return load(fresh, state) })
}

func migrateState(c *file[oldBooks, codec.Doc], g *gathering) (state codec.Doc, err error) {
	_, auto := c.Method.(methods.Auto)
	_, local := c.Method.(methods.TrustRegion)
	_, hasPhase := c.State.Member("phase")
	run, hasRun := c.State.Member("run")
	strategy := methods.QuasiNewton{}.Name()
	switch {
	case auto && c.Version == 1 && hasPhase:
		run, err = quasiNewtonFromV1(c.State)
	case auto && hasRun:
		if strategy, err = strategyOf(c.State); err == nil {
			run, err = g.state(run, strategy, "state.run")
		}
	case local:
		return g.state(c.State, c.Method.Name(), "state")
	default: // the others are as they were, and with every variable fixed no method runs
		return c.State, nil
	}
	if err != nil {
		return state, err
	}
	name, _ := json.Marshal(strategy) // every string can be written
	return codec.Parse(fmt.Appendf(nil, `{"strategy": %s, "run": %s}`, name, run))
}
