package checkpoint

import (
	"errors"
	"fmt"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/catalog"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/codec"
)

// A Log returns the evaluations that have been logged for a machine, oldest first.
type Log func(m *asktell.Machine) ([]asktell.Evaluation, error)

// Read returns the machine that a checkpoint holds. One from before there was a record takes
// its evaluations from the log, if that is not nil.
func Read(data []byte, log Log) (*asktell.Machine, error) {
	doc, err := codec.Parse(data)
	if err != nil {
		return nil, err
	}
	version, err := checkHeader(doc)
	if err != nil {
		return nil, err
	}
	if version < Version {
		return readOld(doc, log)
	}
	var c file[books.Books, codec.Doc]
	if err := codec.Decode(catalog.Codec, doc, &c, codec.Complete, ""); err != nil {
		return nil, err
	}
	if q := c.Books.Queries; c.Books.Begun && (len(q) == 0 || q[len(q)-1].State != "") {
		return nil, errors.New("books.queries: they are missing, though the batch has begun")
	}
	if c.Record == nil {
		return nil, errors.New("record: it is missing")
	}
	s := asktell.Snapshot{Problem: c.Problem, Options: c.Options, Method: c.Method, Books: c.Books}
	if s.Record, err = c.Record.unpack(len(c.Problem.X0)); err != nil {
		return nil, codec.Under("record", err)
	}
	m, err := asktell.Restore(s, func(state asktell.State) error { return load(state, c.State) })
	if err != nil {
		return nil, err
	}
	if phase := m.Result().Phase; phase != c.Phase {
		return nil, fmt.Errorf("phase: it is %.60q, but the state is in %q", c.Phase, phase)
	}
	return m, nil
}

// load writes the stored fields over a fresh state.
func load(state asktell.State, stored codec.Doc) error {
	if chooser, ok := state.(books.Chooser); ok {
		strategy, err := strategyOf(stored)
		if err != nil {
			return err
		}
		if err := chooser.Choose(strategy); err != nil {
			return fmt.Errorf("state.strategy: %w", err)
		}
	}
	if shaper, ok := state.(books.Shaper); ok {
		if err := shaper.Shape(stored); err != nil {
			return codec.Under("state", err)
		}
	}
	return codec.Decode(catalog.Codec, stored, &state, codec.Complete, "state")
}

func strategyOf(state codec.Doc) (strategy string, err error) {
	member, _ := state.Member("strategy")
	err = codec.Decode(nil, member, &strategy, codec.Complete, "state.strategy")
	return strategy, err
}

// checkHeader comes first, since another version may have any other fields.
func checkHeader(doc codec.Doc) (version int, err error) {
	var name string
	if member, _ := doc.Member("format"); codec.Decode(nil, member, &name, codec.Complete, "") != nil || name != Format {
		if _, isSpec := doc.Member("variables"); isSpec {
			return 0, errors.New("it is a spec, and no zoprox checkpoint; give the file that zoprox init made from it")
		}
		return 0, fmt.Errorf("format: it is not %q, so this is no zoprox checkpoint", Format)
	}
	var number int
	member, _ := doc.Member("version")
	switch err := codec.Decode(nil, member, &number, codec.Complete, "version"); {
	case err != nil:
		return 0, err
	case number > Version:
		return 0, fmt.Errorf("version: the checkpoint has version %d, and this release reads up to %d; use a newer release", number, Version)
	case number < 1:
		return 0, fmt.Errorf("version: there is no version %d", number)
	}
	return number, nil
}
