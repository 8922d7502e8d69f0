package problems

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
)

// A model predicts the response from the parameters and a row's predictors.
type model func(b, x []float64) float64

// curve is a model with one predictor.
func curve(f func(b []float64, x float64) float64) model {
	return func(b, x []float64) float64 { return f(b, x[0]) }
}

// nistModels are the nonlinear regressions of NIST's Statistical Reference Datasets.
var nistModels = map[string]model{
	"Bennett5": curve(func(b []float64, x float64) float64 { return b[0] * math.Pow(b[1]+x, -1/b[2]) }),
	"BoxBOD":   curve(saturation),
	"Chwirut1": curve(chwirut),
	"Chwirut2": curve(chwirut),
	"DanWood":  curve(func(b []float64, x float64) float64 { return b[0] * math.Pow(x, b[1]) }),
	"ENSO":     curve(threeCycles),
	"Eckerle4": curve(func(b []float64, x float64) float64 { return b[0] / b[1] * math.Exp(-square((x-b[2])/b[1])/2) }),
	"Gauss1":   curve(twoPeaks),
	"Gauss2":   curve(twoPeaks),
	"Gauss3":   curve(twoPeaks),
	"Hahn1":    curve(rational),
	"Kirby2":   curve(rational),
	"Lanczos1": curve(threeDecays),
	"Lanczos2": curve(threeDecays),
	"Lanczos3": curve(threeDecays),
	"MGH09":    curve(enzymeRate),
	"MGH10":    curve(thermistor),
	"MGH17":    curve(twoDecays),
	"Misra1a":  curve(saturation),
	"Misra1b":  curve(func(b []float64, x float64) float64 { return b[0] * (1 - 1/square(1+b[1]*x/2)) }),
	"Misra1c":  curve(func(b []float64, x float64) float64 { return b[0] * (1 - 1/math.Sqrt(1+2*b[1]*x)) }),
	"Misra1d":  curve(func(b []float64, x float64) float64 { return b[0] * b[1] * x / (1 + b[1]*x) }),
	"Nelson":   func(b, x []float64) float64 { return b[0] - b[1]*x[0]*math.Exp(-b[2]*x[1]) },
	"Rat42":    curve(func(b []float64, x float64) float64 { return b[0] / (1 + math.Exp(b[1]-b[2]*x)) }),
	"Rat43":    curve(func(b []float64, x float64) float64 { return b[0] / math.Pow(1+math.Exp(b[1]-b[2]*x), 1/b[3]) }),
	"Roszman1": curve(func(b []float64, x float64) float64 { return b[0] - b[1]*x - math.Atan(b[2]/(x-b[3]))/math.Pi }),
	"Thurber":  curve(rational),
}

func saturation(b []float64, x float64) float64 { return b[0] * (1 - math.Exp(-b[1]*x)) }

func chwirut(b []float64, x float64) float64 { return math.Exp(-b[0]*x) / (b[1] + b[2]*x) }

func threeCycles(b []float64, month float64) float64 {
	cycle := func(period, even, odd float64) float64 {
		sin, cos := math.Sincos(2 * math.Pi * month / period)
		return even*cos + odd*sin
	}
	return b[0] + cycle(12, b[1], b[2]) + cycle(b[3], b[4], b[5]) + cycle(b[6], b[7], b[8])
}

func twoPeaks(b []float64, x float64) float64 {
	return b[0]*math.Exp(-b[1]*x) + b[2]*math.Exp(-square((x-b[3])/b[4])) + b[5]*math.Exp(-square((x-b[6])/b[7]))
}

// rational divides two polynomials of one degree, of which the lower is 1 at 0.
func rational(b []float64, x float64) float64 {
	degree := len(b) / 2
	above, _ := polynomial(b[:degree+1], x)
	below, _ := polynomial(b[degree+1:], x)
	return above / (1 + x*below)
}

func threeDecays(b []float64, x float64) float64 {
	return b[0]*math.Exp(-b[1]*x) + b[2]*math.Exp(-b[3]*x) + b[4]*math.Exp(-b[5]*x)
}

// fits has each regression from both its starts. One is solved within 0.1% of
// the certified sum of squares.
func fits(folder string) ([]Case, error) {
	if folder == "" {
		return nil, ErrNoData
	}
	var cases []Case
	for _, name := range slices.Sorted(maps.Keys(nistModels)) {
		r, err := readRegression(folder, name)
		if err != nil {
			return nil, err
		}
		for k, start := range r.starts {
			c := leastSquares(fmt.Sprint(name, "-", k+1), r.residuals, start)
			c.Certified, c.StandardErrors, c.Optimum = r.certified, r.standardErrors, c.F(r.certified)
			// The sum of an exact fit is rounding error, so the target has a floor,
			// relative to the sum with every parameter 10% off.
			off := floats.ScaleTo(make([]float64, len(start)), 0.9, r.certified)
			c.Target = max(1.001*c.Optimum, 1e-10*c.F(off))
			cases = append(cases, c)
		}
	}
	return cases, quotePeers("fits", cases)
}

// A regression is a model with the contents of its file.
type regression struct {
	model                     model
	starts                    [2][]float64
	certified, standardErrors []float64
	rows                      [][]float64 // the response, then the predictors
}

func (r *regression) residuals(b []float64) []float64 {
	return tabulate(len(r.rows), func(i int) float64 { return r.model(b, r.rows[i-1][1:]) - r.rows[i-1][0] })
}

func readRegression(folder, name string) (*regression, error) {
	path := filepath.Join(folder, "nist", name+".dat")
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	const headerLines = 60 // in every file of the collection
	r := &regression{model: nistModels[name]}
	for i, line := range strings.Split(string(text), "\n") {
		fields := strings.Fields(line)
		switch {
		case i >= headerLines && len(fields) > 0:
			err = r.addRow(fields)
		case len(fields) == 6 && fields[0] == fmt.Sprint("b", len(r.certified)+1) && fields[1] == "=":
			err = r.addParameter(fields[2:])
		}
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, i+1, err)
		}
	}
	if len(r.certified) == 0 || len(r.rows) == 0 {
		return nil, fmt.Errorf("%s lacks its parameters or its data", path)
	}
	if name == "Nelson" { // its model is of the response's logarithm
		for _, row := range r.rows {
			row[0] = math.Log(row[0])
		}
	}
	return r, nil
}

func (r *regression) addRow(fields []string) error {
	if len(fields) < 2 {
		return errors.New("a row needs a response and a predictor")
	}
	row, err := numbers(fields)
	r.rows = append(r.rows, row)
	return err
}

func (r *regression) addParameter(fields []string) error {
	v, err := numbers(fields)
	if err != nil {
		return err
	}
	r.starts[0], r.starts[1] = append(r.starts[0], v[0]), append(r.starts[1], v[1])
	r.certified, r.standardErrors = append(r.certified, v[2]), append(r.standardErrors, v[3])
	return nil
}

func numbers(fields []string) ([]float64, error) {
	values := make([]float64, len(fields))
	for i, field := range fields {
		v, err := strconv.ParseFloat(field, 64)
		if err != nil {
			return nil, err
		}
		values[i] = v
	}
	return values, nil
}
