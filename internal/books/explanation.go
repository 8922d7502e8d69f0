package books

// An Explanation is what a model of the whole box says of each coordinate.
type Explanation struct {
	// Shares sum to 1. Caution, unless empty, is a sentence on why to doubt them.
	Shares  []float64
	Caution string
	// Curves, if they were asked for, have some values of each coordinate.
	Curves [][]Effect
}

// An Effect is the Mean of F with one coordinate At a value.
type Effect struct{ At, Mean float64 }

// An Explainer is a state with such a model. Explain changes nothing that is stored, and gives
// the same after a reload.
type Explainer interface {
	Explain(curves bool) (Explanation, error)
}
