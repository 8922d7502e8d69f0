package serialize

import (
	"io"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/catalog"
	"github.com/zoprox/zoprox/internal/above/checkpoint"
	"github.com/zoprox/zoprox/internal/codec"
	"github.com/zoprox/zoprox/prox"
)

// Marshal returns the machine's checkpoint. Equal runs give equal bytes.
func Marshal(m *asktell.Machine) ([]byte, error) {
	return codec.Collect(func(w io.Writer) error { return checkpoint.Write(w, m) })
}

// Unmarshal returns the machine that a checkpoint holds.
func Unmarshal(data []byte) (*asktell.Machine, error) { return checkpoint.Read(data, nil) }

// RegisterMethod lets checkpoints hold methods of m's type, under its name. It
// fails if another type has the name, or if the type's fields cannot be stored.
func RegisterMethod(m asktell.Method) error { return catalog.Methods.Add(m) }

// RegisterOperator is [RegisterMethod] for a regulariser.
func RegisterOperator(op prox.Operator) error { return catalog.Operators.Add(op) }
