package history

import (
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/methods"
)

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// after returns the same run each time, that many evaluations in.
func after(evaluations int) *asktell.Machine {
	m := must(asktell.New(asktell.Problem{X0: []float64{1}, Names: []string{"=a"}}, methods.ZProxSG{}, asktell.Options{}))
	advance(m, nil, evaluations)
	return m
}

func advance(m *asktell.Machine, w *Writer, evaluations int) {
	for range evaluations {
		q := m.Ask()[0]
		check(m.Tell(q.Answer(q.X[0] * q.X[0])))
		if w != nil {
			w.Add(asktell.Evaluation{ID: q.ID, X: q.X, Sample: q.Sample, Value: q.X[0] * q.X[0]})
		}
	}
}

// session goes from one number of evaluations to another, and ends cleanly.
func session(path string, from, to int) string {
	m := after(from)
	w := must(Open(path, m))
	advance(m, w, to-from)
	check(errors.Join(w.Save(func() error { return nil }), w.Close()))
	return string(must(os.ReadFile(path)))
}

// crash writes rows up to 6, but leaves the checkpoint at 3.
func crash(path string) {
	session(path, 0, 3)
	m := after(3)
	w := must(Open(path, m))
	advance(m, w, 3)
	_ = w.Save(func() error { return io.ErrShortWrite })
	check(w.Close())
}

func TestResumeAfterAKillAtAnyByte(t *testing.T) {
	path := filepath.Join(t.TempDir(), "h.csv")
	saved := len(session(filepath.Join(t.TempDir(), "h.csv"), 0, 3))
	want := session(filepath.Join(t.TempDir(), "h.csv"), 0, 6)
	crash(path)
	marker := must(os.ReadFile(markerPath(path)))
	for size := saved; size <= len(want); size++ {
		check(os.WriteFile(path, []byte(want[:size]), 0o600))
		check(os.WriteFile(markerPath(path), marker, 0o600))
		if got := session(path, 3, 6); got != want {
			t.Fatalf("cut at %d:\n%s", size, cmp.Diff(want, got))
		}
	}
}

func TestAnotherRunsHistoryIsLeftAlone(t *testing.T) {
	for cause, prepare := range map[string]func(path string){
		"evaluation 4 (id 4), which this run of 2": func(path string) { session(path, 0, 4) },
		"belongs to another run":                   crash,
		"not this run's history":                   func(path string) { check(os.WriteFile(path, []byte("notes\n"), 0o600)) },
		"not an evaluation":                        func(path string) { check(os.WriteFile(path, []byte(session(path, 0, 2)+"total\n"), 0o600)) },
	} {
		path := filepath.Join(t.TempDir(), "h.csv")
		prepare(path)
		before := must(os.ReadFile(path))
		if _, err := Open(path, after(2)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %s", err, cause)
		}
		if diff := cmp.Diff(before, must(os.ReadFile(path))); diff != "" {
			t.Error(diff)
		}
	}
}

func TestAnEditedHistoryGoesOn(t *testing.T) {
	path := filepath.Join(t.TempDir(), "h.csv")
	edited := "\ufeff" + strings.ReplaceAll(strings.TrimSpace(session(path, 0, 2)), "\n", "\r\n")
	check(os.WriteFile(path, []byte(edited), 0o600))
	if got := session(path, 2, 3); !strings.HasPrefix(got, edited+"\n3,3,") {
		t.Errorf("got %q", got)
	}
	w := must(Open(path, after(5)))
	check(w.Close())
	if w.Missing != 2 {
		t.Errorf("%d are missing, want 2", w.Missing)
	}
}

func TestReader(t *testing.T) {
	const file = "\ufeffevaluation,id,value,best,sample,'=a,b\n1,2,NaN,,9,0.5,7\n2,1,3,4,9,0.25,8\n"
	r := must(NewReader(strings.NewReader(file + "3,3,1")))
	got := []Row{must(r.Read(1)), must(r.Read(5))}
	want := []Row{{1, math.NaN(), math.NaN(), []string{"0.5"}, false}, {2, 3, 4, []string{"0.25", "8"}, false}}
	if diff := cmp.Diff(want, got, cmpopts.EquateNaNs()) + cmp.Diff([]string{"=a", "b"}, r.Variables); diff != "" {
		t.Error(diff)
	}
	if _, err := r.Read(1); !errors.Is(err, io.EOF) {
		t.Errorf("a half-written row gave %v", err)
	}
	r = must(NewReader(strings.NewReader(strings.Replace(file, "NaN", "oops", 1))))
	if _, err := r.Read(1); err == nil || !strings.Contains(err.Error(), `line 2: "oops"`) {
		t.Errorf("a bad cell gave %v", err)
	}
}
