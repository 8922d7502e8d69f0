// Package checkpoint lays out the file that stores a run, and writes it. Package
// serialize reads it.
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
	// serialize's migrate, and the checkpoints in its testdata must still open and finish.
	Version = 2
)

// A File is a checkpoint. The type of its state is known only once the method has
// been started, so S is a State when writing and undecoded text when reading.
type File[S any] struct {
	Format  string          `json:"format"`
	Version int             `json:"version"`
	Problem asktell.Problem `json:"problem"`
	Options asktell.Options `json:"options"`
	Method  asktell.Method  `json:"method"`
	Phase   string          `json:"phase"`
	Books   books.Books     `json:"books"`
	State   S               `json:"state"`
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
	return codec.Write(catalog.Codec, w, File[asktell.State]{
		Format: Format, Version: Version, Problem: s.Problem, Options: s.Options,
		Method: s.Method, Phase: state.Phase(), Books: s.Books, State: state,
	})
}
