package catalog

import (
	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
)

var builtinMethods = []asktell.Method{
	methods.Auto{},
	methods.TrustRegion{},
	methods.QuasiNewton{},
	methods.ZProxSG{},
	methods.RandomSearch{},
	methods.ProxGD{},
	methods.ProxSGD{},
	methods.ProxSVRG{},
	methods.ProxSAGA{},
	methods.IPZOPM{},
	methods.ZOPN{},
}
