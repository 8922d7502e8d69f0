package main

import (
	"encoding/binary"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/examples/papers/internal/lab"
	"github.com/zoprox/zoprox/examples/papers/internal/network"
)

func write(t *testing.T, dir, name string, data []byte) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
		t.Fatal(err)
	}
}

// toyData makes a folder with a1a, 20news and images, all tiny and easy to learn.
func toyData(t *testing.T) string {
	dir, rng := t.TempDir(), lab.Random(1)
	var two, four, pixels, labels []byte
	for i := range 60 {
		x := lab.Normal(rng, 3, 1)
		row := fmt.Sprintf(" 1:%g 2:%g 4:%g\n", x[0]+float64(2*(i%2)-1), x[1], x[2])
		two, four = fmt.Append(two, i%2, row), fmt.Append(four, 1+i%4, row)
		labels = append(labels, byte(i%3))
		for j := range 16 {
			pixels = append(pixels, byte(rng.IntN(60)))
			if j%3 == i%3 {
				pixels[len(pixels)-1] += 60
			}
		}
	}
	write(t, dir, "a1a", two)
	write(t, dir, "20news_w100", four)
	for _, part := range []string{"train", "t10k"} {
		header, _ := binary.Append(nil, binary.BigEndian, []uint32{0x803, 60, 4, 4, 0x801, 60})
		write(t, dir, part+"-images-idx3-ubyte", append(header[:16:16], pixels...))
		write(t, dir, part+"-labels-idx1-ubyte", append(header[16:], labels...))
	}
	return dir
}

func toy[S any](run func(bench, S) error, size S) func(bench) error {
	return sized(run, size, size)
}

// Each experiment runs at a small size, where testdata/verdicts pins what it concludes. A
// changed verdict means that a method or a set-up has changed, and docs/internals/papers.md may be stale.
func TestExperiments(t *testing.T) {
	data := toyData(t)
	for name, c := range map[string]struct {
		run     func(bench) error
		figures int
	}{
		"ipzopm":       {toy(ipzopm, ipzopmSize{[][2]int{{100, 50}}, []string{"a1a"}, 200}), 2},
		"zopn":         {toy(zopn, zopnSize{[]int{10}, []string{"a1a"}, 300, 2}), 5},
		"hessian":      {toy(hessian, hessianSize{hessianSizes.table[:2], 3}), 1},
		"randomsearch": {toy(randomSearch, searchSize{3, 12, 10_000, 2, 2e-3}), 1},
		"phase":        {toy(phase, phaseSize{[][2]int{{10, 30}}, [2]int{3, 12}, 3, 500}), 2},
		"padmm":        {toy(padmm, padmmSize{3, 8, 200, 3, 60, true}), 1},
		"variance":     {toy(variance, varianceSize{[]string{"20news"}, all, 30, true}), 1},
		"robustness":   {toy(robustness, robustnessSize{8, 4000, 100, 1, true}), 1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var report strings.Builder
			out := t.TempDir()
			b := bench{Lab: lab.New(name, out, &report, io.Discard), data: data, images: data}
			if err := c.run(b); err != nil {
				t.Fatal(err)
			}
			if err := b.Report(); err != nil {
				t.Fatal(err)
			}
			want, err := os.ReadFile(filepath.Join("testdata", "verdicts", name+".txt"))
			if err != nil {
				t.Fatal(err)
			}
			got := strings.Join(verdictLine.FindAllString(report.String(), -1), "")
			if diff := cmp.Diff(string(want), got); diff != "" || strings.Contains(report.String(), "NaN") {
				t.Errorf("the verdicts (-want +got):\n%s\nin\n%s", diff, &report)
			}
			figures, _ := filepath.Glob(filepath.Join(out, "*.png"))
			if len(figures) != c.figures {
				t.Errorf("got the figures %v, want %d", figures, c.figures)
			}
			for _, figure := range figures {
				checkProgress(t, strings.TrimSuffix(figure, "png")+"csv")
			}
		})
	}
}

var verdictLine = regexp.MustCompile(`(?m)^(HELD|DID NOT|NOT) .*\n`)

// checkProgress checks that each of the paper's methods ends at least a tenth lower than
// it began, in each panel.
func checkProgress(t *testing.T, path string) {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(string(data))).ReadAll()
	if err != nil || len(rows) < 2 {
		t.Fatalf("%s: %d rows, %v", path, len(rows), err)
	}
	type curve struct{ title, metric, method string }
	means := map[curve][]float64{}
	for _, row := range rows[1:] {
		mean, err := strconv.ParseFloat(row[4], 64)
		if err != nil {
			t.Fatal(err)
		}
		c := curve{row[0], row[1], row[2]}
		means[c] = append(means[c], mean)
	}
	for c, v := range means {
		if start, end := v[0], v[len(v)-1]; c.method != lab.AutoName && c.metric != "pixels changed" && !(end < 0.9*start) {
			t.Errorf("%s: %v goes from %v to %v", filepath.Base(path), c, start, end)
		}
	}
}

func TestCommand(t *testing.T) {
	empty, damaged, toys := t.TempDir(), t.TempDir(), toyData(t)
	write(t, damaged, "a9a", []byte("1 1:1\n-1 99999999999:1\n"))
	write(t, damaged, "train-images-idx3-ubyte.gz", []byte("<html>Not found</html>"))
	wide := t.TempDir()
	write(t, wide, "a9a", []byte("1 1:1\n-1 999999:1\n"))
	for _, c := range []struct {
		args    []string
		status  int
		message string
	}{
		{[]string{"-h"}, 0, "randomsearch"},
		{nil, 2, "name an experiment"},
		{[]string{"zpon"}, 2, `did you mean "zopn"`},
		{[]string{"zopn", "-ful"}, 2, "-ful"},
		{[]string{"zopn", "-data", filepath.Join(empty, "typo")}, 2, "typo"},
		{[]string{"hessian", "-out", filepath.Join(wide, "a9a")}, 1, "-out"},
		{[]string{"hessian"}, 0, "median 1837, paper 1836"}, // Table 2 leaves out the value at the start
		{[]string{"variance", "-data", toys}, 0, "NOT JUDGED AT THIS SIZE"},
		{[]string{"variance", "-data", empty}, 0, "skipped a9a: get a9a from https://"},
		{[]string{"-data", empty, "variance", "-full"}, 0, "skipped covtype"},
		{[]string{"robustness", "-images", empty}, 0, "dataset-fashion-mnist"},
		{[]string{"variance", "-data", damaged}, 1, "a9a: line 2: the index"},
		{[]string{"variance", "-data", wide}, 1, "999999 features"},
		{[]string{"variance", "robustness", "-data", damaged, "-images", damaged}, 1, "IDX file"},
	} {
		var out strings.Builder
		if status := command(append([]string{"-out", t.TempDir()}, c.args...), &out, &out); status != c.status || !strings.Contains(out.String(), c.message) {
			t.Errorf("%v: got status %d, want %d and %q in\n%s", c.args, status, c.status, c.message, &out)
		}
	}
}

func TestBaselines(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		z, b := rapid.Float64Range(-3, 3).Draw(t, "z"), rapid.Float64Range(0, 4).Draw(t, "b")
		lambda := rapid.Float64Range(0.01, 5).Draw(t, "lambda")
		cost := func(t float64) float64 { return math.Abs(t*t-b) + (t-z)*(t-z)/(2*lambda) }
		got := proximalPoint(z, b, lambda)
		for other := -4.0; other < 4; other += 0.01 {
			if !(cost(got) <= cost(other)+1e-12) {
				t.Fatalf("%v beats the proximal point %v", other, got)
			}
		}
	})

	// A step of ProxSSG is one against the term's gradient, here by differences.
	const step, h = 0.01, 1e-6
	p := newRetrieval(3, 1, 0)
	s := p.firstOrder(subgradient, step, 0)
	if _, err := s.RunTo(2); err != nil {
		t.Fatal(err)
	}
	for j, start := range p.x0 {
		x := slices.Clone(p.x0)
		x[j] += h
		if want := start - step*(p.term(x, 0)-p.term(p.x0, 0))/h; math.Abs(s.x[j]-want) > 1e-6 {
			t.Errorf("x[%d] = %v, want %v", j, s.x[j], want)
		}
	}
}

// The cached objective is the mean of equation 31's terms, worked out from the perturbed images.
func TestPerturbation(t *testing.T) {
	images, err := network.Load(toyData(t), "train")
	if err != nil {
		t.Fatal(err)
	}
	net := network.Train(images, 8, 4000, lab.Random(0))
	p, accuracy, err := newPerturbation(net, images)
	if err != nil || accuracy != 1 {
		t.Fatalf("accuracy %v, %v", accuracy, err)
	}
	in, x := p.instance(), lab.Normal(lab.Random(2), images.Pixels, 0.02)
	for j := range 5 {
		x[j] += 0.01
		want, mean, probability := 0.0, 0.0, make([]float64, 3)
		for i := range victims {
			image := slices.Clone(p.images[i])
			floats.Add(image, x)
			net.Finish(probability, net.Hidden(image))
			want += max(0, probability[1]-max(probability[0], probability[2])) / victims
			mean += in.Objective(asktell.Query{X: x, Sample: i}) / victims
		}
		if got := in.Measure(x)[1]; want == 0 || math.Abs(got-want) > 1e-12 || math.Abs(mean-want) > 1e-12 {
			t.Errorf("measured %v and told %v, want %v", got, mean, want)
		}
	}
}
