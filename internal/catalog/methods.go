package catalog

import "github.com/zoprox/zoprox/asktell"

var builtinMethods = []asktell.Method{}
