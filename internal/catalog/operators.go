package catalog

import "github.com/zoprox/zoprox/prox"

var builtinOperators = []prox.Operator{
	prox.None{},
	prox.L1{},
}
