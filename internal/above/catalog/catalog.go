// Package catalog knows every method and operator by its name in JSON.
package catalog

import (
	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/codec"
	"github.com/zoprox/zoprox/prox"
)

var (
	// Methods holds the built-in methods, and those that the program has registered.
	Methods = codec.NewFamily[asktell.Method]("method", builtinMethods...)

	// Operators does the same for regularisers.
	Operators = codec.NewFamily[prox.Operator]("operator", builtinOperators...)

	// Codec reads and writes data that holds either.
	Codec = codec.Codec{Methods, Operators}
)
