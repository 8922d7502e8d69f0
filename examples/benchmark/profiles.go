package main

import (
	"bytes"
	"errors"
	"fmt"
	"image/color"
	"math"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/zoprox/zoprox/internal/above/problems"
)

const (
	panelWidth, panelHeight = 200, 175 // in points
	legendWidth, gutter     = 105, 8

	// longest is the budget of the families that have a profile, in units of n + 1.
	longest = 200
)

func hasProfile(family string) bool {
	return family == "smooth" || family == "noisy" || family == "fits"
}

// peerColours are Okabe and Ito's, which colour-blind readers can tell apart.
var peerColours = []color.RGBA{
	{0x56, 0xb4, 0xe9, 0xff}, {0x00, 0x72, 0xb2, 0xff}, {0x00, 0x9e, 0x73, 0xff},
	{0xe6, 0x9f, 0x00, 0xff}, {0xcc, 0x79, 0xa7, 0xff}, {0xd5, 0x5e, 0x00, 0xff},
}

// saveProfiles draws a panel of data profiles for each family that has one.
func saveProfiles(path string, standings []standing, method string) error {
	standings = slices.DeleteFunc(slices.Clone(standings), func(s standing) bool { return !hasProfile(s.family) })
	if len(standings) == 0 {
		return errors.New("-profiles: no case of smooth, noisy or fits was run")
	}
	canvas, err := draw.NewFormattedCanvas(vg.Length(len(standings)*panelWidth+legendWidth), panelHeight, filepath.Ext(path)[1:])
	if err != nil {
		return err
	}
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())

	ours := draw.LineStyle{Color: color.Black, Width: 1.8}
	legend := plot.NewLegend()
	legend.TextStyle.Font, legend.Left, legend.Top, legend.Padding, legend.ThumbnailWidth = sans(8), true, true, 5, 16
	legend.Add("zoprox "+method, &plotter.Line{LineStyle: ours})
	styles := make(map[string]draw.LineStyle)
	tiles := draw.Tiles{Rows: 1, Cols: len(standings), PadX: gutter, PadLeft: gutter, PadRight: legendWidth, PadTop: gutter, PadBottom: gutter}
	for i, s := range standings {
		p, peers := emptyPanel(fmt.Sprintf("%s, %d cases", s.family, len(s.cases))), problems.PeerScores(s.cases)
		for _, peer := range s.cases[0].Peers {
			if _, known := styles[peer.Name]; !known {
				styles[peer.Name] = draw.LineStyle{Color: peerColours[len(styles)%len(peerColours)], Width: 1}
				legend.Add(peer.Name, &plotter.Line{LineStyle: styles[peer.Name]})
			}
			p.Add(&plotter.Line{XYs: profile(peers[peer.Name]), LineStyle: styles[peer.Name]})
		}
		p.Add(&plotter.Line{XYs: profile(s.scores), LineStyle: ours})
		p.Draw(tiles.At(page, i, 0))
	}
	legend.Draw(draw.Crop(page, page.Size().X-legendWidth+gutter, 0, 0, -3*gutter))

	var file bytes.Buffer
	if _, err := canvas.WriteTo(&file); err != nil {
		return err
	}
	return os.WriteFile(path, file.Bytes(), 0o666)
}

// profile gives the percentage solved against the logarithm of the budget. It takes
// fewer points than the curve has corners, which keeps the file small.
func profile(scores []problems.Score) plotter.XYs {
	const intervals = 60
	points := make(plotter.XYs, intervals+1)
	for i := range points {
		budget := math.Pow(longest, float64(i)/intervals)
		points[i] = plotter.XY{X: math.Log(budget), Y: 100 * problems.Profile(scores, budget)}
	}
	return points
}

func emptyPanel(title string) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, "evaluations / (n + 1)", "% solved"
	for _, style := range []*text.Style{&p.Title.TextStyle, &p.X.Label.TextStyle, &p.Y.Label.TextStyle} {
		style.Font = sans(9)
	}
	p.Title.Padding = gutter / 2
	mark(&p.X, math.Log, 1, 2, 5, 10, 20, 50, 100, longest)
	mark(&p.Y, func(v float64) float64 { return v }, 0, 25, 50, 75, 100)
	grid, faint := plotter.NewGrid(), color.Gray{Y: 0xe8}
	grid.Vertical.Color, grid.Horizontal.Color = faint, faint
	p.Add(grid)
	return p
}

// mark makes the axis span the values, with a tick at each.
func mark(axis *plot.Axis, place func(float64) float64, values ...float64) {
	var ticks plot.ConstantTicks
	for _, v := range values {
		ticks = append(ticks, plot.Tick{Value: place(v), Label: fmt.Sprint(v)})
	}
	axis.Min, axis.Max, axis.Padding = ticks[0].Value, ticks[len(ticks)-1].Value, 0
	axis.Tick.Marker, axis.Tick.Length, axis.Tick.Label.Font = ticks, 3, sans(7)
}

func sans(size font.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}
