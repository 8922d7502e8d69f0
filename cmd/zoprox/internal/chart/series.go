package chart

import (
	"errors"
	"io"
	"math"

	"gonum.org/v1/plot/plotter"

	"github.com/zoprox/zoprox/internal/cli/history"
	"github.com/zoprox/zoprox/internal/cli/text"
	"github.com/zoprox/zoprox/internal/vec"
)

const (
	// maxPoints bounds a series, and so the memory taken and the size of an SVG.
	maxPoints = 2000

	// maxPanels is the most variables that are drawn. With more, none is.
	maxPanels = 4

	// huge keeps the arithmetic of an axis finite.
	huge = 1e150
)

// A series keeps evenly spaced ones of the points that it is given, and the last.
type series struct {
	kept        plotter.XYs
	last        plotter.XY
	seen, every int
}

func (s *series) add(evaluation int, y float64) {
	if !vec.Finite(y) {
		return
	}
	s.last, s.every = plotter.XY{X: float64(evaluation), Y: max(-huge, min(y, huge))}, max(s.every, 1)
	if s.seen%s.every == 0 {
		s.kept = append(s.kept, s.last)
	}
	s.seen++
	if len(s.kept) == maxPoints {
		for i := range maxPoints / 2 {
			s.kept[i] = s.kept[2*i]
		}
		s.kept, s.every = s.kept[:maxPoints/2], 2*s.every
	}
}

func (s *series) points() plotter.XYs {
	if s.seen > 0 && s.kept[len(s.kept)-1] != s.last {
		s.kept = append(s.kept, s.last)
	}
	return s.kept
}

// A cloud is a quantity at each evaluation, parted by whether that kept the constraints.
type cloud struct{ feasible, infeasible series }

func (c *cloud) add(row history.Row, y float64) {
	if row.Infeasible {
		c.infeasible.add(row.Evaluation, y)
	} else {
		c.feasible.add(row.Evaluation, y)
	}
}

// A variable is read both ways, since only the whole history shows whether its cells are names.
type variable struct {
	numbers, choices cloud
	names            []string
	places           map[string]int
	named            bool
}

func (v *variable) add(row history.Row, cell string) {
	if cell == "" { // it does not matter there
		return
	}
	x, isNumber := text.Value(cell)
	v.named = v.named || !isNumber || math.IsNaN(x)
	if isNumber {
		v.numbers.add(row, x)
	}
	if _, seen := v.places[cell]; !seen && len(v.names) < maxPoints {
		v.places[cell], v.names = len(v.names), append(v.names, cell)
	}
	if k, seen := v.places[cell]; seen {
		v.choices.add(row, float64(k))
	}
}

func (v *variable) shown() *cloud {
	if v.named {
		return &v.choices
	}
	return &v.numbers
}

// data is what a picture shows.
type data struct {
	values         cloud
	best, failures series
	constrained    bool
	labels         []string
	variables      []variable
	evaluations    int
}

func read(in io.Reader) (*data, error) {
	r, err := history.NewReader(in)
	if err != nil {
		return nil, err
	}
	d := &data{constrained: r.Constrained}
	if len(r.Variables) <= maxPanels {
		for _, label := range r.Variables {
			d.labels, d.variables = append(d.labels, label), append(d.variables, variable{places: map[string]int{}})
		}
	}
	for best := math.NaN(); ; {
		row, err := r.Read(len(d.variables))
		switch {
		case errors.Is(err, io.EOF) && d.evaluations == 0:
			return nil, errors.New("it holds no evaluations yet")
		case errors.Is(err, io.EOF):
			d.best.add(d.evaluations, best)
			return d, nil
		case err != nil:
			return nil, err
		}
		d.evaluations = max(d.evaluations, row.Evaluation)
		d.values.add(row, row.Value)
		if !vec.Finite(row.Value) {
			d.failures.add(row.Evaluation, 0)
		}
		if row.Best != best {
			best = row.Best
			d.best.add(row.Evaluation, best)
		}
		for i, cell := range row.Cells {
			d.variables[i].add(row, cell)
		}
	}
}

// movingMean smooths the values of a run that never knows all of F.
func movingMean(values plotter.XYs) plotter.XYs {
	width := max(1, len(values)/20)
	var means plotter.XYs
	for i := width; i <= len(values); i++ {
		mean := 0.0
		for _, p := range values[i-width : i] {
			mean += p.Y / float64(width)
		}
		means = append(means, plotter.XY{X: (values[i-width].X + values[i-1].X) / 2, Y: mean})
	}
	return means
}
