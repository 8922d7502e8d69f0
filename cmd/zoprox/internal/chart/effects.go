package chart

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/labels"
	"github.com/zoprox/zoprox/internal/cli/text"
)

const (
	effectColumns = 2
	effectHeight  = 6 * vg.Centimeter
	captionHeight = 12 * vg.Millimeter
)

// Effects returns a picture with a panel for each free variable, the most important first. They share their axis of values.
func Effects(p *asktell.Problem, e asktell.Effects, o Options) ([]byte, error) {
	var order []int
	curves := make([]plotter.XYs, len(e.X))
	for i := range e.X {
		for k, x := range e.X[i] {
			curves[i] = append(curves[i], plotter.XY{X: x, Y: max(-huge, min(e.Mean[i][k], huge))})
		}
		if len(curves[i]) > 0 {
			order = append(order, i)
		}
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(e.Importance[j], e.Importance[i]) })
	columns := max(1, min(len(order), effectColumns))
	rows, names := (len(order)+columns-1)/columns, labels.Of(p.Names, len(p.X0))
	return render(o.Format, captionHeight+vg.Length(rows)*effectHeight+2*border, func(c draw.Canvas) error {
		caption := newPanel("").X.Tick.Label
		caption.XAlign, caption.YAlign = draw.XLeft, draw.YTop
		c.FillText(caption, vg.Point{X: c.Min.X, Y: c.Max.Y}, "The value that the model expects, averaged over the other variables, and each one's share of its variation.\n"+e.Caution)
		tiles := draw.Tiles{Cols: columns, Rows: rows, PadTop: captionHeight, PadX: border, PadY: border}
		for k, i := range order {
			panel, err := effectPanel(p, i, curves[i], o)
			if err = cmp.Or(err, fit(&panel.Y, o.Scale, curves...)); err != nil {
				return err
			}
			panel.Title.Text = title(fmt.Sprintf("%s (%.0f%%)", names[i], 100*e.Importance[i]), panel.Title.TextStyle, titleWidth/vg.Length(columns), o)
			panel.Draw(tiles.At(c, k%columns, k/columns))
		}
		return nil
	})
}

// effectPanel draws the curve of variable i. Choices lie evenly, and those without an order get no line.
func effectPanel(p *asktell.Problem, i int, curve plotter.XYs, o Options) (*plot.Plot, error) {
	panel := newPanel("")
	_, named := labels.Choice(p, i, curve[0].X)
	if !named {
		panel.Add(&plotter.Line{XYs: curve, LineStyle: draw.LineStyle{Color: blue, Width: 1.5}})
	}
	if !named && (len(p.Choices) == 0 || len(p.Choices[i].Numbers) == 0) {
		scale := Linear
		if len(p.Log) > 0 && p.Log[i] {
			scale = Log
		}
		return panel, fit(&panel.X, scale, plotter.XYs{{Y: curve[0].X}, {Y: curve[len(curve)-1].X}})
	}
	names := make([]string, len(curve))
	for k, point := range curve {
		name, _ := labels.Choice(p, i, point.X)
		names[k], curve[k].X = cmp.Or(name, string(text.AppendFloat(nil, point.X))), float64(k)
	}
	panel.Add(&plotter.Scatter{XYs: curve, GlyphStyle: draw.GlyphStyle{Color: blue, Radius: 2.5, Shape: draw.CircleGlyph{}}})
	name(&panel.X, names, o)
	label := &panel.X.Tick.Label
	if slices.ContainsFunc(names, func(name string) bool { return label.Width(name)*vg.Length(len(names)) > titleWidth/effectColumns }) {
		label.Rotation, label.XAlign, label.YAlign, panel.X.Tick.Color = math.Pi/2, draw.XRight, draw.YCenter, color.Transparent
	}
	return panel, nil
}
