// Package chart draws the convergence of a run from its history, the effects of its variables, and a front.
package chart

import (
	"bytes"
	"fmt"
	"image/color"
	"io"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/zoprox/zoprox/internal/ticks"
)

const (
	width       = 18 * vg.Centimeter
	mainHeight  = 10 * vg.Centimeter
	panelHeight = 3.5 * vg.Centimeter
	border      = 3 * vg.Millimeter
	legendRow   = 7 * vg.Millimeter
)

var (
	blue   = color.RGBA{R: 0x00, G: 0x5a, B: 0xa0, A: 0xff}
	grey   = color.Gray{Y: 0x98}
	purple = color.RGBA{R: 0xaa, G: 0x44, B: 0x99, A: 0xff}
	orange = color.RGBA{R: 0xd5, G: 0x5e, A: 0xff}
)

// Options say how to draw.
type Options struct {
	Format string // "svg" or "png"
	Scale  Scale  // of the values

	// Log, if set, says which of the variables with these labels are searched by their
	// logarithm. It returns nil if that is not known.
	Log func(labels []string) ([]bool, error)

	// Note, if set, is given warnings for a person.
	Note func(string)
}

// Draw returns a picture of the history in r.
func Draw(r io.Reader, o Options) ([]byte, error) {
	d, err := read(r)
	if err != nil {
		return nil, err
	}
	top, keys, err := d.convergence(o.Scale)
	if err != nil {
		return nil, err
	}
	var log []bool
	if o.Log != nil && len(d.labels) > 0 {
		if log, err = o.Log(d.labels); err != nil {
			return nil, err
		}
	}
	plots, height := []*plot.Plot{top}, mainHeight
	for i, label := range d.labels {
		v := &d.variables[i]
		p, kept, broken := newPanel(""), v.shown().feasible.points(), v.shown().infeasible.points()
		p.Add(rings(broken), dots(kept))
		p.Title.Text = title(label, p.Title.TextStyle, titleWidth, o)
		scale := Auto
		switch {
		case log != nil && log[i]:
			scale = Log
		case log != nil, slices.ContainsFunc(slices.Concat(kept, broken), func(p plotter.XY) bool { return p.Y == 0 }):
			scale = Linear // a variable that is ever 0 is not a logarithmic one: its tiny values are probes
		}
		if v.named {
			name(&p.Y, v.names, o)
		} else if err := fit(&p.Y, scale, kept, broken); err != nil {
			return nil, err
		}
		plots, height = append(plots, p), height+heightOf(p)
	}
	plots[len(plots)-1].X.Label.Text = "evaluations"

	return render(o.Format, height, func(c draw.Canvas) error {
		d.layOut(c, plots, keys)
		return nil
	})
}

// render returns a picture of what paint draws inside a white border.
func render(format string, height vg.Length, paint func(draw.Canvas) error) ([]byte, error) {
	var canvas vg.CanvasWriterTo
	switch format {
	case "svg":
		canvas = vgsvg.New(width, height)
	case "png":
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(144))}
	default:
		return nil, fmt.Errorf("there is no format %q", format)
	}
	c := draw.New(canvas)
	c.SetColor(color.White)
	c.Fill(c.Path())
	if err := paint(draw.Crop(c, border, -border, border, -border)); err != nil {
		return nil, err
	}
	var picture bytes.Buffer
	_, err := canvas.WriteTo(&picture)
	return picture.Bytes(), err
}

// A key is one entry of the legend.
type key struct {
	label  string
	symbol plot.Thumbnailer
}

func (d *data) convergence(scale Scale) (*plot.Plot, []key, error) {
	p := newPanel("value")
	kept, broken, failures := dots(d.values.feasible.points()), rings(d.values.infeasible.points()), d.failures.points()
	line := &plotter.Line{XYs: d.best.points(), StepStyle: plotter.PostStep, LineStyle: draw.LineStyle{Color: blue, Width: 1.5}}
	label := fmt.Sprintf("best so far (%.6g)", d.best.last.Y)
	if d.best.seen == 0 && !d.constrained {
		line.XYs, line.StepStyle, label = movingMean(kept.XYs), plotter.NoStep, "moving mean"
	}
	var keys []key
	if len(line.XYs) > 0 {
		keys = append(keys, key{label, line})
	}
	if len(kept.XYs) > 0 {
		p.Add(kept)
		keys = append(keys, key{"evaluated", kept})
	}
	if len(broken.XYs) > 0 {
		p.Add(broken)
		keys = append(keys, key{fmt.Sprintf("infeasible (%d)", d.values.infeasible.seen), broken})
	}
	if len(line.XYs) > 0 {
		p.Add(line) // last, so that it lies on top
	}
	crosses := &plotter.Scatter{XYs: failures, GlyphStyle: draw.GlyphStyle{Color: orange, Radius: 2.5, Shape: draw.CrossGlyph{}}}
	if len(failures) > 0 {
		p.Add(crosses)
		keys = append(keys, key{fmt.Sprintf("failed (%d)", d.failures.seen), crosses})
	}
	err := fit(&p.Y, scale, kept.XYs, broken.XYs, line.XYs)
	for i := range failures {
		failures[i].Y = p.Y.Max
	}
	return p, keys, err
}

func newPanel(label string) *plot.Plot {
	p := plot.New()
	p.Y.Label.Text, p.X.Tick.Marker = label, ticks.Linear{Whole: true}
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font.Variant, axis.Tick.Label.Font.Variant = "Sans", "Sans"
		axis.Label.TextStyle.Font.Size, axis.Tick.Label.Font.Size, axis.Label.Padding = 10, 8, 4
	}
	p.Title.TextStyle.Font.Variant, p.Title.TextStyle.Font.Size, p.Title.Padding = "Sans", titleSize, 2
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 0xe4}, color.Gray{Y: 0xe4}
	p.Add(grid)
	return p
}

func dots(points plotter.XYs) *plotter.Scatter {
	return &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: grey, Radius: 1.2, Shape: draw.CircleGlyph{}}}
}

func rings(points plotter.XYs) *plotter.Scatter {
	return &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: purple, Radius: 2, Shape: draw.RingGlyph{}}}
}

// layOut stacks the plots with their axes in line, under a legend that hides no data.
func (d *data) layOut(c draw.Canvas, plots []*plot.Plot, keys []key) {
	var left, right vg.Length
	for _, p := range plots {
		p.X.Min, p.X.Max = 0, float64(d.evaluations)
		area := p.DataCanvas(c)
		left, right = max(left, area.Min.X-c.Min.X), max(right, c.Max.X-area.Max.X)
	}
	drawKeys(c, left, keys)
	top, height := c.Max.Y-legendRow, mainHeight-legendRow-2*border
	for i, p := range plots {
		if i > 0 {
			height = heightOf(p)
		}
		area, cell := p.DataCanvas(c), c
		cell.Min.X, cell.Max.X = c.Min.X+left-(area.Min.X-c.Min.X), c.Max.X-right+(c.Max.X-area.Max.X)
		cell.Min.Y, cell.Max.Y = top-height, top-border
		p.Draw(cell)
		top = cell.Min.Y
	}
}

// drawKeys draws a legend in one row at the top.
func drawKeys(c draw.Canvas, left vg.Length, keys []key) {
	for i, k := range keys {
		legend := plot.NewLegend()
		legend.Top, legend.Left, legend.XOffs = true, true, left+[]vg.Length{0, 160, 245, 355}[i]
		legend.TextStyle.Font.Variant, legend.TextStyle.Font.Size = "Sans", 10
		legend.Add(k.label, k.symbol)
		legend.Draw(c)
	}
}

// heightOf returns the height of a variable's panel, with its title.
func heightOf(p *plot.Plot) vg.Length {
	const leading = 1.2
	body := panelHeight
	if names, ok := p.Y.Tick.Marker.(plot.ConstantTicks); ok {
		body = max(body, leading*titleSize*vg.Length(len(names)+2))
	}
	return body + leading*titleSize*vg.Length(1+strings.Count(p.Title.Text, "\n"))
}
