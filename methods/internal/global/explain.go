package global

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/draw"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// An explainer draws settings from the whole box, and reads a model of its own at them.
type explainer struct {
	model
	box         *box
	least, most float64 // of the values; the model is not believed beyond them
	at          candidate
	random      draw.Stream
}

var errNoModel = errors.New("there are too few evaluations for a model, or their values are all the same")

// Explain implements [books.Explainer].
func (s *State) Explain(curves bool) (found books.Explanation, err error) {
	const fits = 3 // since each takes only a few steps
	a := &s.View
	e := explainer{
		model: model{known: a, odds: &odds{admitted: make([]bool, len(a.Entries))}},
		box:   s.box, at: newCandidate(s.box.n), random: draw.New(s.box.Seed(), drawExplanation),
	}
	if !e.gather(func(j int) bool { return s.crowded() || !a.shadowed(j) }) {
		return found, errNoModel
	}
	h := slices.Clone(s.Hyper.Objective)
	for range fits {
		e.fit(h, s.Sampling.Whole)
	}
	e.least, e.most = slices.Min(e.values), slices.Max(e.values)
	settings := e.draw()
	found.Shares = e.shares(settings)
	if !vec.AllFinite(found.Shares) {
		return books.Explanation{}, errNoModel
	}
	found.Caution = e.caution()
	for i := 0; i < s.box.n && curves; i++ {
		found.Curves = append(found.Curves, e.curve(i, settings))
	}
	return found, nil
}

// draw returns a Latin hypercube, with a place for every coordinate, whether it matters or not.
func (e *explainer) draw() [][]float64 {
	const fewest, predictions = 256, 4096 // leave a share with an error of a few hundredths
	n := e.box.n
	settings := make([][]float64, max(fewest, predictions/(n+1)))
	for k := range settings {
		settings[k] = make([]float64, n)
	}
	for i := range n {
		for k, u := range settings {
			other := settings[e.random.IntN(k+1)]
			u[i] = other[i]
			other[i] = e.box.quantile(i, (float64(k)+half)/float64(len(settings)))
		}
	}
	return settings
}

// predict returns F at u with coordinate i changed, as a share of the range of the values.
func (e *explainer) predict(u []float64, i int, changed float64) float64 {
	copy(e.at.u, u)
	e.at.u[i] = changed
	e.box.place(&e.at)
	return (vec.Clamp(e.warp.inverse(e.mean(e.at.u)), e.least, e.most)/2 - e.least/2) / (e.most/2 - e.least/2)
}

// shares returns Sobol's total effects, by Jansen's estimator, over their sum.
func (e *explainer) shares(settings [][]float64) []float64 {
	shares, sum := make([]float64, e.box.n), 0.0
	for k, u := range settings {
		base, other := e.predict(u, 0, u[0]), settings[(k+1)%len(settings)]
		for i := range u {
			change := e.predict(u, i, other[i]) - base
			shares[i], sum = shares[i]+change*change, sum+change*change
		}
	}
	for i := range shares {
		shares[i] /= sum
	}
	return shares
}

// caution doubts a model that has had few points, or that cannot predict one from the others.
func (e *explainer) caution() string {
	const perVariable = 10 // is Loeppky, Sacks and Welch's rule for a first model
	if enough := perVariable * e.box.n; e.Len() < min(enough, capacity/2) {
		return fmt.Sprintf("This is a rough guess: it rests on %d distinct evaluations, and about %d are needed.", e.Len(), min(enough, capacity/2))
	}
	if e.Unexplained(e.output) > half {
		return "This is a rough guess: the model predicts less than half of how the evaluations vary, so it needs more of them."
	}
	return ""
}

// curve returns Friedman's partial dependence on coordinate i, over the settings in which it matters.
func (e *explainer) curve(i int, settings [][]float64) (curve []books.Effect) {
	const averaged = 48
	var others [][]float64
	for _, u := range settings {
		copy(e.at.u, u)
		if len(others) < averaged && e.box.place(&e.at) && e.box.matter(e.at.x)[i] {
			others = append(others, u)
		}
	}
	if len(others) == 0 {
		return nil
	}
	for _, level := range e.levels(i) {
		var mean float64
		for _, u := range others {
			mean += e.predict(u, i, level) / float64(len(others))
		}
		curve = append(curve, books.Effect{At: e.box.Grid.Move(i, e.box.outward(i, level), 0), Mean: (1-mean)*e.least + mean*e.most})
	}
	return curve
}

// levels returns the places along coordinate i at which to draw it. Of many names, they are those of the best entries.
func (e *explainer) levels(i int) (levels []float64) {
	const most = 25
	count := e.box.Grid.Count(i)
	if count <= most || !e.box.Unordered(i) {
		for k := range int(min(count, most)) {
			levels = append(levels, float64(k)/(min(count, most)-1)-half)
		}
		return levels
	}
	entries := slices.SortedStableFunc(slices.Values(e.known.Entries), func(p, q view.Entry) int { return cmp.Compare(p.Merit, q.Merit) })
	for _, entry := range entries {
		if u := entry.U[i]; len(levels) < most && !entry.Failed() && u != nameless && !slices.Contains(levels, u) {
			levels = append(levels, u)
		}
	}
	return levels
}
