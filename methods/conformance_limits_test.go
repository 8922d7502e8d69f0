package methods_test

import (
	"math"
	"reflect"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/prox"
)

var storedQueries = regexp.MustCompile(`(?s)"queries": \[.*?\}\],`)

func memoryStats() (stats runtime.MemStats) {
	runtime.ReadMemStats(&stats)
	return stats
}

// Each method's defaults run for a million evaluations on the last kind of problem
// that it serves, and everything else for a twentieth of that. Values fall with
// time, so that a method sees progress and stays at work.
func TestConformanceMemoryDoesNotGrow(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes a million evaluations")
	}
	f := func(q asktell.Query) float64 {
		return (q.X[0]*q.X[0]+q.X[1]*q.X[1])/2 - 1e-3*float64(q.ID)
	}
	conform(t, func(c conformer) {
		if c.modelled() && rig.Effort(0, 1) == 0 && c.samples != 0 {
			c.Skip("it takes a while, and waits for ZOPROX_THOROUGH")
		}
		if c.modelled() && !c.isDefault() {
			c.Skip("it fits a model for each batch; auto, and the tests of package global, hold those states to their bounds")
		}
		m, length := c.start(asktell.Problem{X0: []float64{1, 1}}, asktell.Options{}), 50_000
		if served := c.serves(c); c.isDefault() && c.samples == served[len(served)-1] {
			length = rig.Effort(100_000, 1_000_000)
		}
		rig.Must(c.T, m.SetRecordSize(500))
		sizes := func(answers int) (heap, checkpoint int) {
			rig.Drive(c, m, f, answers)
			rig.Drive(c, m, f, m.Result().Open)
			runtime.GC()
			// The stored queries follow the batch's size, up to their stated limit.
			saved, record, _ := strings.Cut(string(rig.Save(c, m)), `"record": {`)
			queries, numbers := strings.Count(saved, `"id"`), strings.Count(record, ",")
			if queries > 256 || numbers > 500*8 {
				c.Fatalf("%d queries are stored, and the record has %d numbers", queries, numbers)
			}
			return int(memoryStats().HeapAlloc), strings.Count(storedQueries.ReplaceAllString(saved, ""), ",")
		}
		heap, checkpoint := sizes(10_000)
		if m.Done() {
			c.Skipf("the run ends by itself: %+v", m.Result())
		}
		// The margins allow for another phase, and for the values of a batch that has grown to 2¹⁶ queries.
		if laterHeap, later := sizes(length - 10_000); laterHeap > heap+1<<20 || later > checkpoint+20 {
			c.Fatalf("the heap grew from %d to %d bytes, and the checkpoint from %d to %d entries", heap, laterHeap, checkpoint, later)
		}
	})
}

// The limit is below one allocation an iteration, and leaves room for a rare
// factorisation. A curved valley keeps the fastest method busy.
func TestConformanceEvaluationsDoNotAllocate(t *testing.T) {
	if testing.Short() {
		t.Skip("the race detector, which runs the short tests, allocates")
	}
	conform(t, func(c conformer) {
		if c.global {
			c.Skip("it allocates a local model for each refinement")
		}
		f := c.shifted(func(x []float64) (sum float64) {
			for i, v := range x[1:] {
				sum += (v-x[i]*x[i])*(v-x[i]*x[i]) + (1-x[i])*(1-x[i])/100
			}
			return sum
		})
		m := c.start(asktell.Problem{X0: make([]float64, 10), Regularizer: prox.L1{Weight: 1e-4}}, asktell.Options{})
		rig.Drive(c, m, f, 200)
		queries, evaluations := m.Ask(), 0
		length := 3000
		if c.modelled() && c.samples == asktell.Stream { // on which it does not end
			length = 700
		}
		before := memoryStats().Mallocs
		for ; evaluations < length && !m.Done(); evaluations++ {
			queries = m.AppendAsk(queries[:0], 0, 1)
			rig.Must(c.T, m.Tell(queries[0].Answer(f(queries[0]))))
		}
		if allocations := int(memoryStats().Mallocs - before); evaluations < 100 || allocations > evaluations/20 {
			c.Fatalf("%d allocations in %d evaluations", allocations, evaluations)
		}
	})
}

// namesField reports whether an error holds a field's name, as Go or JSON spells it.
func namesField(err error, field string) bool {
	plain := func(s string) string { return strings.ToLower(strings.ReplaceAll(s, "_", "")) }
	for word := range strings.FieldsFuncSeq(plain(err.Error()), func(r rune) bool { return strings.ContainsRune(` .,:;[]"`, r) }) {
		if word == plain(field) {
			return true
		}
	}
	return false
}

func TestConformanceBadInputIsRefusedByName(t *testing.T) {
	one, two, nan := []float64{1}, []float64{2}, []float64{math.NaN()}
	bad := []struct {
		field string
		p     asktell.Problem
	}{
		{"X0", asktell.Problem{}},
		{"X0", asktell.Problem{X0: nan}},
		{"X0", asktell.Problem{X0: one, Lower: two}},
		{"X0", asktell.Problem{X0: two, Upper: one}},
		{"Lower", asktell.Problem{X0: one, Lower: []float64{0, 0}}},
		{"Lower", asktell.Problem{X0: one, Lower: nan}},
		{"Lower", asktell.Problem{X0: one, Lower: two, Upper: one}},
		{"Upper", asktell.Problem{X0: one, Upper: []float64{2, 2}}},
		{"Upper", asktell.Problem{X0: one, Upper: nan}},
		{"Names", asktell.Problem{X0: one, Names: []string{"a", "b"}}},
		{"Scale", asktell.Problem{X0: one, Scale: []float64{1, 1}}},
		{"Scale", asktell.Problem{X0: one, Scale: []float64{-1}}},
		{"Scale", asktell.Problem{X0: one, Scale: nan}},
		{"Log", asktell.Problem{X0: one, Log: []bool{false, false}}},
		{"Log", asktell.Problem{X0: one, Log: []bool{true}}},
		{"Log", asktell.Problem{X0: one, Log: []bool{true}, Lower: []float64{0}}},
		{"Samples", asktell.Problem{X0: one, Samples: -2}},
		{"Weight", asktell.Problem{X0: one, Regularizer: prox.L1{Weight: -1}}},
	}
	conform(t, func(c conformer) {
		refused := func(field string, p asktell.Problem, method asktell.Method) {
			if _, err := asktell.New(p, method, asktell.Options{}); err == nil || !namesField(err, field) {
				c.Errorf("with a bad %s in %+v and %+v, the error is %v", field, p, method, err)
			}
		}
		good := asktell.Problem{X0: one, Samples: c.samples}
		for _, b := range bad {
			refused(b.field, b.p, c.methodFor(good))
		}
		eachOption(c.methodFor(good), func(name string, option reflect.Value, method asktell.Method) {
			was := reflect.ValueOf(option.Interface())
			for _, value := range []any{-1, -1.0, math.NaN(), math.Inf(1), "nonsense"} {
				if v := reflect.ValueOf(value); v.Kind() == option.Kind() {
					option.Set(v.Convert(option.Type()))
					refused(name, good, method)
				}
			}
			option.Set(was)
		})
	})
}
