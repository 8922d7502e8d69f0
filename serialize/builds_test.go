package serialize_test

import (
	"encoding/json"
	"errors"
	"flag"
	"io/fs"
	"math"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/serialize"
)

var traceFile = flag.String("queries", "", "file of another build's queries to compare with; it is written if missing")

// A trace is how one build finishes a run of the archive.
type trace struct {
	Open   int // the first points, which were open in the checkpoint
	Points [][]float64
	Result []float64
}

// This measures how far exact resume holds between builds and processors. Run it
// with -v and -queries under one, and again with the same file under the other.
func TestAcrossBuilds(t *testing.T) {
	if *traceFile == "" {
		t.Skip("it needs -queries")
	}
	ours := map[string]trace{}
	for _, path := range archive(t) {
		m, err := serialize.Load(path)
		rig.Must(t, err)
		run := trace{Open: m.Result().Open}
		driveOutputs(t, m, func(q asktell.Query) float64 {
			run.Points = append(run.Points, slices.Clone(q.X))
			return archived(q)
		}, math.MaxInt)
		run.Result = m.Result().X
		ours[path] = run
	}
	data, err := os.ReadFile(*traceFile)
	if errors.Is(err, fs.ErrNotExist) {
		data, err = json.Marshal(ours)
		rig.Must(t, errors.Join(err, os.WriteFile(*traceFile, data, 0o644)))
		return
	}
	var theirs map[string]trace
	rig.Must(t, errors.Join(err, json.Unmarshal(data, &theirs)))

	var identical, near int
	var openGap float64
	for _, path := range archive(t) {
		a, b := ours[path], theirs[path]
		if a.Open != b.Open {
			t.Fatalf("%s has %d open queries, and had %d", path, a.Open, b.Open)
		}
		for i := range a.Open {
			openGap = max(openGap, floats.Distance(a.Points[i], b.Points[i], math.Inf(1)))
		}
		resultGap := floats.Distance(a.Result, b.Result, math.Inf(1))
		if resultGap < 1e-6 {
			near++
		}
		same := 0
		for same < min(len(a.Points), len(b.Points)) && slices.Equal(a.Points[same], b.Points[same]) {
			same++
		}
		if same == max(len(a.Points), len(b.Points)) {
			identical++
		} else {
			t.Logf("%s agrees for %d queries, and its result differs by %.1e", path, same, resultGap)
		}
	}
	t.Logf("of %d runs, %d are identical and %d end within 1e-6; open queries differ by at most %.1e", len(ours), identical, near, openGap)
}
