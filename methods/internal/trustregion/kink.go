package trustregion

import (
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// A kinkTest asks why short steps keep missing. It evaluates five points, evenly spaced, on the
// line of the last. Over so short a line a smooth output has three like second differences, and
// noise gives them either sign. A kink puts all of the bend into one or two.
type kinkTest struct {
	// Misses counts the short steps that have missed since the last test, and Tests those so far.
	Misses int `json:"misses,omitempty" check:"count"`
	Tests  int `json:"tests,omitempty" check:"count"`

	// Line has the points of the test under way, end to end.
	Line []float64 `json:"line,omitempty" check:"finite"`

	// Found is what the last test has shown, until noise and ripples have been ruled out as its cause.
	Found shape `json:"found,omitempty" check:"count"`
}

// A shape is that of an output along a line.
type shape int

const (
	smoothly shape = iota
	wavering       // it bends both ways
	kinked
)

// due counts a step that has ended at e and missed, and reports whether it is time for a test.
// Each test doubles the misses that the next one waits for.
func (k *kinkTest) due(g *ground, e *view.Entry) bool {
	const short, mostDoublings = 0.005, 20 // reaches
	length := g.Region.reaches(e.X)
	if e.Failed() || length > short || length < negligibleMove || !g.onRung(e.X, g.Region.Centre) {
		return false
	}
	k.Misses++
	return k.Misses >= (g.n/2+suspectMisses)<<min(k.Tests, mostDoublings)
}

// ask proposes the rest of the line from the centre to x, on both sides if it can, and reports whether it could.
func (k *kinkTest) ask(g *ground, x []float64) bool {
	for _, stations := range [...][5]float64{{-1, -0.5, 0, 0.5, 1}, {0, 0.25, 0.5, 0.75, 1}} {
		k.Line, g.Pending = k.Line[:0], g.Pending[:0]
		for _, t := range stations[:len(stations)-1] {
			for i, z := range g.Region.Centre {
				g.x[i] = z + t*(x[i]-z)
			}
			g.domain.Settle(g.x)
			if t == 0 || g.domain.Holds(g.x) && g.include(g.x) {
				k.Line = append(k.Line, g.x...)
			}
		}
		k.Line = append(k.Line, x...)
		if len(k.Line) == len(stations)*g.n {
			k.Misses, k.Tests = 0, k.Tests+1
			return true
		}
	}
	k.Line, g.Pending = nil, g.Pending[:0]
	return false
}

// read finds the least smooth shape that f or a constraint has on the line.
func (k *kinkTest) read(g *ground) {
	const straight, wavy, notable = 0.03, 0.2, 1e-3 // two shares of the greatest second difference, and one of the range
	var line []*view.Entry
	for j := range len(k.Line) / g.n {
		if e := g.View.Find(vec.Row(k.Line, j, g.n), g.Sampling.Group); e != nil && !e.Failed() {
			line = append(line, e)
		}
	}
	var values [5]float64
	k.Found = smoothly
	for c := 0; c <= len(g.Limits.Centre) && len(line) == len(values); c++ {
		for j, e := range line {
			values[j] = output(c, e.Value, e.Constraints)
		}
		var bends [3]float64
		for j := range bends {
			bends[j] = values[j] - 2*values[j+1] + values[j+2]
		}
		least, most := slices.Min(bends[:]), slices.Max(bends[:])
		if -least > most {
			least, most = -most, -least
		}
		span := slices.Max(values[:]) - slices.Min(values[:])
		switch {
		case !(most > max(notable*span, sumRounding*math.Abs(values[0])/negligibleMove)):
		case math.Abs(least) < straight*most:
			k.Found = kinked
		case least < -wavy*most:
			k.Found = max(k.Found, wavering)
		}
	}
}
