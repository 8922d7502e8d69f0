package catalog

import "github.com/zoprox/zoprox/prox"

var builtinOperators = []prox.Operator{
	prox.None{},
	prox.L1{},
	prox.SquaredL2{},
	prox.ElasticNet{},
	prox.Huber{},
	prox.Hinge{},
	prox.L2Norm{},
	prox.LInfNorm{},
	prox.Largest{},
	prox.GroupLasso{},
	prox.TotalVariation{},
	prox.Box{},
	prox.NonNegative{},
	prox.L1Ball{},
	prox.L2Ball{},
	prox.Simplex{},
	prox.HalfSpace{},
	prox.Affine{},
	prox.Shift{},
	prox.Blocks{},
}
