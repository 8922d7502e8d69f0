package books

// Moved is what a simulator of the commands returns, in place of a nil error, if its outputs
// were found at X and not at the point that was asked.
type Moved struct{ X []float64 }

func (Moved) Error() string { return "the evaluation was made at another point" }
