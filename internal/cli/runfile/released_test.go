package runfile_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/internal/cli/runfile"
	"github.com/zoprox/zoprox/internal/cli/wire"
	"github.com/zoprox/zoprox/methods"
	"github.com/zoprox/zoprox/prox"
)

// testdata/v* holds runs as a release left them: each method in each of its phases, with
// the file of its evaluations. A released file is never changed or removed.

var store = flag.String("store", "", "write the runs of this release into that `folder`")

// A storedRun is one line of such a file.
type storedRun struct {
	Job, Phase  string
	Checkpoint  json.RawMessage
	Evaluations string
	Open        []asktell.Query
	Result      string // as summary gives it
}

func summary(r asktell.Result) string {
	return fmt.Sprintf("%s after %d with %d failed: %.9g at %.9g", r.Status, r.Evaluations, r.Failures, r.Value, r.X)
}

// A job is a problem, and what answers its queries.
type job struct {
	name    string
	problem asktell.Problem
	f       func(q asktell.Query) float64
	revised int // is the number of answers after which the run is revised, unless 0
}

func bowl(q asktell.Query) float64 {
	u, v := q.X[0]-1+0.05*math.Sin(float64(q.Sample)), q.X[1]-0.6
	return 2 + u*u + 3*v*v + u*v + 0.1*u*u*u*u
}

func scatter(q asktell.Query) float64 { return math.Sin(12.9898 * float64(q.ID*q.ID%1009)) }

func jobs() []job {
	box := func(change func(p *asktell.Problem)) asktell.Problem {
		p := asktell.Problem{X0: []float64{-2, 2}, Lower: []float64{-3, 0.125}, Upper: []float64{3, 3}}
		if change != nil {
			change(&p)
		}
		return p
	}
	failing := func(q asktell.Query) float64 {
		if q.X[0] > 0.5 {
			return math.NaN()
		}
		return bowl(q)
	}
	return []job{
		{name: "smooth", problem: box(func(p *asktell.Problem) { p.Regularizer = prox.L1{Weight: 0.1} }), f: bowl},
		{name: "revised", problem: box(nil), f: bowl, revised: 12},
		{name: "log", problem: box(func(p *asktell.Problem) { p.Log, p.Scale, p.Maximize = []bool{false, true}, []float64{4, 0}, true }), f: func(q asktell.Query) float64 { return -bowl(q) }},
		{name: "failing", problem: box(nil), f: failing},
		{name: "noisy", problem: box(nil), f: func(q asktell.Query) float64 { return bowl(q) + 0.3*scatter(q) }},
		{name: "rough", problem: box(nil), f: func(q asktell.Query) float64 { return bowl(q) + 0.05*math.Sin(300*q.X[0])*math.Sin(200*q.X[1]) }},
		{name: "kinked", problem: box(nil), f: func(q asktell.Query) float64 { return math.Abs(q.X[0]-q.X[1]) + 0.1*math.Abs(q.X[0]+q.X[1]-1) }},
		{name: "level", problem: box(nil), f: func(q asktell.Query) float64 { return math.Floor(bowl(q)) }},
		{name: "stepped", problem: box(func(p *asktell.Problem) { p.Step = []float64{0.5, 0} }), f: bowl},
		{name: "grid", problem: box(func(p *asktell.Problem) { p.Step = []float64{2, 1} }), f: bowl},
		{name: "fit", problem: box(func(p *asktell.Problem) { p.Residuals = 3 }), f: bowl},
		{name: "limited", problem: box(func(p *asktell.Problem) { p.Constraints = []asktell.Constraint{{Upper: new(1.0)}} }), f: bowl, revised: 9},
		{name: "sum", problem: box(func(p *asktell.Problem) { p.Samples = 3 }), f: bowl},
		{name: "long sum", problem: box(func(p *asktell.Problem) { p.Samples = 40 }), f: bowl},
		{name: "stream", problem: box(func(p *asktell.Problem) { p.Samples = asktell.Stream }), f: bowl},
	}
}

func (j job) answer(q asktell.Query) asktell.Evaluation {
	o := asktell.Evaluation{ID: q.ID, Value: j.f(q)}
	for k := range j.problem.Residuals {
		o.Residuals = append(o.Residuals, math.Sqrt(j.f(asktell.Query{X: q.X, Sample: k})))
	}
	if len(j.problem.Constraints) > 0 {
		o.Constraints = []float64{q.X[0]*q.X[0] + q.X[1]*q.X[1]}
	}
	return o
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestStoreTheRunsOfThisRelease(t *testing.T) {
	if *store == "" {
		t.Skip("it needs -store")
	}
	for name, method := range map[string]asktell.Method{
		"auto": methods.Auto{}, "global": methods.Auto{Global: true, Width: 2}, "trustregion": methods.TrustRegion{Width: 2},
		"quasinewton": methods.QuasiNewton{}, "zopn": methods.ZOPN{}, "ipzopm": methods.IPZOPM{}, "proxgd": methods.ProxGD{},
		"proxsgd": methods.ProxSGD{}, "proxsaga": methods.ProxSAGA{}, "proxsvrg": methods.ProxSVRG{}, "zproxsg": methods.ZProxSG{},
		"randomsearch": methods.RandomSearch{},
	} {
		var lines bytes.Buffer
		seen := map[string]bool{}
		for _, j := range jobs() {
			m, err := asktell.New(j.problem, method, asktell.Options{Seed: 1, MaxEvaluations: 500})
			if err != nil {
				continue // the method does not serve it
			}
			modelled := name == "global" || name == "trustregion"
			storeRun(t, &lines, j, m, func(r asktell.Result) bool {
				key := r.Phase
				switch {
				case r.Evaluations == 15 && (modelled || j.revised > 0), r.Evaluations == 45 && modelled && j.name == "fit":
					return true
				case r.Evaluations == 420 && modelled && (j.name == "noisy" || j.name == "long sum"): // with replicates
					return true
				case r.Status != asktell.Running && r.Status != asktell.MaxEvaluations:
					key = "done"
				case r.Evaluations < 3 && r.Phase != "start":
					return false
				}
				fresh := !seen[key]
				seen[key] = true
				return fresh
			})
		}
		must(t, os.WriteFile(filepath.Join(*store, name+".jsonl"), lines.Bytes(), 0o666))
	}
}

// storeRun answers one query at a time, and adds a line wherever that is wanted.
func storeRun(t *testing.T, lines *bytes.Buffer, j job, m *asktell.Machine, wanted func(asktell.Result) bool) {
	path := filepath.Join(t.TempDir(), "run.json")
	must(t, runfile.Create(path, m, false, runfile.Options{}))
	f, err := runfile.Open(path, runfile.Options{})
	must(t, err)
	for told := 0; ; told++ {
		if told > 0 && told == j.revised {
			_, err := f.Revise(f.Machine, []asktell.Evaluation{{X: []float64{2, 2}, Value: 40, Constraints: j.answer(asktell.Query{X: []float64{2, 2}}).Constraints}})
			must(t, err)
		}
		if r := f.Machine.Result(); wanted(r) {
			must(t, f.Save())
			checkpoint, err := os.ReadFile(path)
			must(t, err)
			evaluations, err := os.ReadFile(runfile.KeptPath(path))
			must(t, err)
			must(t, json.NewEncoder(lines).Encode(storedRun{j.name, r.Phase, checkpoint, string(evaluations), f.Machine.Ask(), summary(r)}))
		}
		if f.Machine.Done() {
			break
		}
		q := f.Machine.Ask()[0]
		must(t, f.Machine.Enter(j.answer(q)))
		f.Record(wire.Evaluated(q, j.answer(q)))
	}
	must(t, f.Close())
}

// eachStoredRun puts each run in a folder of its own.
func eachStoredRun(t *testing.T, test func(t *testing.T, run storedRun, j job, path string)) {
	files, _ := filepath.Glob("testdata/v*/*.jsonl")
	if len(files) == 0 {
		t.Fatal("no run is stored")
	}
	byName := map[string]job{}
	for _, j := range jobs() {
		byName[j.name] = j
	}
	for _, file := range files {
		data, err := os.ReadFile(file)
		must(t, err)
		for line := range bytes.Lines(data) {
			var run storedRun
			must(t, json.Unmarshal(line, &run))
			t.Run(strings.Join([]string{filepath.Base(file), run.Job, run.Phase}, "-"), func(t *testing.T) {
				path := filepath.Join(t.TempDir(), "run.json")
				must(t, os.WriteFile(path, run.Checkpoint, 0o666))
				must(t, os.WriteFile(runfile.KeptPath(path), []byte(run.Evaluations), 0o666))
				test(t, run, byName[run.Job], path)
			})
		}
	}
}

func TestReleasedRunsOpenWholeWithTheirEvaluations(t *testing.T) {
	eachStoredRun(t, func(t *testing.T, run storedRun, j job, path string) {
		alone, err := runfile.Load(path)
		must(t, err)
		f, err := runfile.Open(path, runfile.Options{Note: func(message string) { t.Error(message) }})
		must(t, err)
		must(t, errors.Join(f.Save(), f.Close()))
		m, err := runfile.Load(path)
		must(t, err)
		if logged, err := os.ReadFile(runfile.KeptPath(path)); err != nil || string(logged) != run.Evaluations {
			t.Errorf("the file of evaluations has changed (%v)", err)
		}
		checkRecord(t, m.Record(), run, j)
		for _, m := range []*asktell.Machine{alone, m} {
			before := m.Result()
			// Another processor may round a point otherwise.
			if diff := cmp.Diff(run.Open, m.Ask(), cmpopts.EquateApprox(1e-12, 0), cmpopts.EquateEmpty()); diff != "" || summary(before) != run.Result || before.Phase != run.Phase {
				t.Fatalf("it was %s in %s, and is %s in %s\n%s", run.Result, run.Phase, summary(before), before.Phase, diff)
			}
			for k := 0; k < 30 && !m.Done(); k++ {
				must(t, m.Enter(j.answer(m.Ask()[0])))
			}
			if r := rig.Reload(t, m).Result(); r.Status == asktell.Faulty || r.Evaluations == before.Evaluations && len(run.Open) > 0 {
				t.Errorf("it goes on to %+v", r)
			}
		}
	})
}

// checkRecord compares a record with the logged rows, and with the job that made them.
func checkRecord(t *testing.T, r asktell.Record, run storedRun, j job) {
	rows := strings.Split(strings.TrimSpace(run.Evaluations), "\n")[1:]
	if r.Missing != 0 || len(r.Evaluations) != len(rows) {
		t.Fatalf("the record has %d and lacks %d, for %d rows", len(r.Evaluations), r.Missing, len(rows))
	}
	for i, e := range r.Evaluations {
		if id := strings.Split(rows[i], ",")[1]; id == "" && e.Origin == asktell.Given {
			continue
		} else if id != fmt.Sprint(e.ID) || e.Origin != asktell.Asked {
			t.Fatalf("%s has become %+v", rows[i], e)
		}
		o := j.answer(asktell.Query{ID: e.ID, X: e.X, Sample: e.Sample})
		want, got := slices.Concat(o.Residuals, o.Constraints), slices.Concat(e.Residuals, e.Constraints)
		if len(o.Residuals) == 0 {
			want, got = append(want, o.Value), append(got, e.Value)
		}
		if !cmp.Equal(want, got, cmpopts.EquateNaNs(), cmpopts.EquateApprox(1e-9, 1e-9)) {
			t.Fatalf("%+v has not the outputs %v", e, want)
		}
	}
}
