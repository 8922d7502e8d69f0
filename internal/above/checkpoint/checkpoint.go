// Package checkpoint lays out the file that stores a run, writes it, and reads it in every version.
package checkpoint

import (
	"errors"
	"io"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/catalog"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/codec"
)

const (
	// Format tells a checkpoint from other JSON.
	Format = "zoprox"

	// Version rises with any change to what is stored. The change then needs a step in
	// migrate, and the checkpoints in the testdata of serialize and runfile must still open and finish.
	Version = 3
)

// A file is a checkpoint. The type of its state is known only once the method has
// been started, so S is a State when writing and undecoded text when reading.
type file[B books.Books | oldBooks, S any] struct {
	Format  string          `json:"format"`
	Version int             `json:"version"`
	Problem asktell.Problem `json:"problem"`
	Options asktell.Options `json:"options"`
	Method  asktell.Method  `json:"method"`
	Phase   string          `json:"phase"`
	Books   B               `json:"books"`
	State   S               `json:"state"`
	Record  *record         `json:"record,omitempty"`
}

// Write writes the machine's checkpoint, and holds little of the text in memory.
// After an error, w may have a part of it.
func Write(w io.Writer, m *asktell.Machine) error {
	if m == nil {
		return errors.New("the machine is nil")
	}
	s, state := m.Snapshot()
	if state == nil {
		return errors.New("the machine was not made by asktell.New")
	}
	return codec.Write(catalog.Codec, w, file[books.Books, asktell.State]{
		Format: Format, Version: Version, Problem: s.Problem, Options: s.Options,
		Method: s.Method, Phase: state.Phase(), Books: s.Books, State: state, Record: pack(&s.Record),
	})
}
