module github.com/zoprox/zoprox/examples/compare

go 1.26.0

require (
	github.com/c-bata/goptuna v0.9.0
	github.com/google/go-cmp v0.7.0
	github.com/zoprox/zoprox v0.0.0
	gonum.org/v1/gonum v0.17.0
)

require golang.org/x/tools v0.53.0 // indirect

replace github.com/zoprox/zoprox => ../..
