package chart

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/cli/limits"
)

// Front returns a picture of a run's front among all its evaluations, with a panel for each pair of objectives.
func Front(m *asktell.Machine, o Options) ([]byte, error) {
	p, r := m.Problem(), m.Result()
	var kept, broken, front [][]float64
	for _, e := range m.Record().Evaluations {
		switch {
		case math.IsNaN(e.Value):
		case limits.Feasible(p.Constraints, e.Constraints, r.Tolerances):
			kept = append(kept, e.Values)
		default:
			broken = append(broken, e.Values)
		}
	}
	if len(kept)+len(broken) == 0 {
		return nil, errors.New("it holds no values yet")
	}
	for _, e := range r.Front {
		front = append(front, e.Values)
	}
	count, side := len(p.Objectives)-1, width-2*border
	if count == 1 {
		side = mainHeight
	}
	return render(o.Format, legendRow+side+2*border, func(c draw.Canvas) error {
		tiles := draw.Tiles{Cols: count, Rows: count, PadTop: legendRow, PadX: border, PadY: border}
		var keys []key
		for y := 1; y <= count; y++ {
			for x := range y {
				all, out := dots(pair(kept, x, y)), rings(pair(broken, x, y))
				best := &plotter.Scatter{XYs: pair(front, x, y), GlyphStyle: draw.GlyphStyle{Color: blue, Radius: 2.5, Shape: draw.CircleGlyph{}}}
				chosen := &plotter.Scatter{XYs: pair([][]float64{r.Values}[:min(len(front), 1)], x, y), GlyphStyle: draw.GlyphStyle{Color: orange, Radius: 5, Shape: draw.RingGlyph{}}}
				panel := newPanel("")
				panel.Add(out, all, best, chosen)
				sets := []plotter.XYs{out.XYs, all.XYs, best.XYs, chosen.XYs}
				if err := cmp.Or(fitAcross(&panel.X, o.Scale, sets), fit(&panel.Y, o.Scale, sets...)); err != nil {
					return err
				}
				nameObjective(&panel.X, &p, x, side/vg.Length(count), o)
				nameObjective(&panel.Y, &p, y, side/vg.Length(count), o)
				panel.Draw(tiles.At(c, x, y-1))
				keys = []key{{fmt.Sprintf("front (%d)", len(front)), best}, {"evaluated", all}, {"best compromise", chosen}, {fmt.Sprintf("infeasible (%d)", len(broken)), out}}
			}
		}
		drawKeys(c, 0, keys[:3+min(len(broken), 1)])
		return nil
	})
}

// pair returns two objectives of each point, or of evenly spaced ones if they are very many.
func pair(points [][]float64, x, y int) (xys plotter.XYs) {
	for k := 0; k < len(points); k += 1 + len(points)/maxPoints {
		xys = append(xys, plotter.XY{X: max(-huge, min(points[k][x], huge)), Y: max(-huge, min(points[k][y], huge))})
	}
	return xys
}

// fitAcross is fit for the horizontal axis.
func fitAcross(axis *plot.Axis, scale Scale, sets []plotter.XYs) error {
	flip := func() {
		for set := range slices.Values(sets) {
			for i, p := range set {
				set[i] = plotter.XY{X: p.Y, Y: p.X}
			}
		}
	}
	flip()
	defer flip()
	return fit(axis, scale, sets...)
}

func nameObjective(axis *plot.Axis, p *asktell.Problem, k int, room vg.Length, o Options) {
	names, _ := labels.Outputs(*p)
	better := " (less is better)"
	if p.Objectives[k].Maximize {
		better = " (more is better)"
	}
	axis.Label.Text = title(names[k]+better, axis.Label.TextStyle, room, o)
}
