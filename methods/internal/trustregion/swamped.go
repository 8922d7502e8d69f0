package trustregion

// RandomLimits reports whether repeats have shown the constraints to be random. Where they take
// few values, as a count does, that looks like a fluke.
func (s *State) RandomLimits() bool {
	return s.Noise.InLimits && (s.Noise.Kind == random || s.Noise.Wild)
}

// Swamped reports whether chance has come to decide the run, which may just have ended. The model takes
// noise to be normal and alike everywhere, which will do for the way down but not for the last word.
func (s *State) Swamped(ended bool) bool {
	if p := &s.Sampling; p.Stream() {
		return ended || p.Replicates > 1
	}
	return s.RandomLimits() && (ended || s.Noise.Dominant || s.Noise.Wild)
}
