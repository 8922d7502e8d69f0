package serialize

import (
	"errors"
	"fmt"
	"io"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/catalog"
	"github.com/zoprox/zoprox/internal/above/checkpoint"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/codec"
	"github.com/zoprox/zoprox/prox"
)

// Marshal returns the machine's checkpoint. Equal runs give equal bytes.
func Marshal(m *asktell.Machine) ([]byte, error) {
	return codec.Collect(func(w io.Writer) error { return checkpoint.Write(w, m) })
}

// Unmarshal returns the machine that a checkpoint holds.
func Unmarshal(data []byte) (*asktell.Machine, error) {
	doc, err := codec.Parse(data)
	if err != nil {
		return nil, err
	}
	if err := checkHeader(doc); err != nil {
		return nil, err
	}
	var c checkpoint.File[codec.Doc]
	if err := codec.Decode(catalog.Codec, doc, &c, codec.Complete, ""); err != nil {
		return nil, err
	}
	migrated := c.Version < checkpoint.Version
	switch {
	case migrated:
		if err := migrate(&c); err != nil {
			return nil, err
		}
	case c.Books.Begun && len(c.Books.Queries) == 0:
		return nil, errors.New("books.queries: they are missing, though the batch has begun")
	}
	snapshot := asktell.Snapshot{Problem: c.Problem, Options: c.Options, Method: c.Method, Books: c.Books}
	m, err := asktell.Restore(snapshot, func(state asktell.State) error { return load(state, c.State) })
	if err != nil {
		return nil, err
	}
	if phase := m.Result().Phase; phase != c.Phase && !migrated {
		return nil, fmt.Errorf("phase: it is %.60q, but the state is in %q", c.Phase, phase)
	}
	return m, nil
}

// load writes the stored fields over a fresh state.
func load(state asktell.State, stored codec.Doc) error {
	if chooser, ok := state.(books.Chooser); ok {
		var strategy string
		member, _ := stored.Member("strategy")
		if err := codec.Decode(nil, member, &strategy, codec.Complete, "state.strategy"); err != nil {
			return err
		}
		if err := chooser.Choose(strategy); err != nil {
			return fmt.Errorf("state.strategy: %w", err)
		}
	}
	return codec.Decode(catalog.Codec, stored, &state, codec.Complete, "state")
}

// checkHeader comes first, since another version may have any other fields.
func checkHeader(doc codec.Doc) error {
	var name string
	if member, _ := doc.Member("format"); codec.Decode(nil, member, &name, codec.Complete, "") != nil || name != checkpoint.Format {
		return fmt.Errorf("format: it is not %q, so this is no zoprox checkpoint", checkpoint.Format)
	}
	var number int
	member, _ := doc.Member("version")
	switch err := codec.Decode(nil, member, &number, codec.Complete, "version"); {
	case err != nil:
		return err
	case number > checkpoint.Version:
		return fmt.Errorf("version: the checkpoint has version %d, and this release reads up to %d; use a newer release", number, checkpoint.Version)
	case number < 1:
		return fmt.Errorf("version: there is no version %d", number)
	}
	return nil
}

// RegisterMethod lets checkpoints hold methods of m's type, under its name. It
// fails if another type has the name, or if the type's fields cannot be stored.
func RegisterMethod(m asktell.Method) error { return catalog.Methods.Add(m) }

// RegisterOperator is [RegisterMethod] for a regulariser.
func RegisterOperator(op prox.Operator) error { return catalog.Operators.Add(op) }
