package methods_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"hash/crc32"
	"maps"
	"runtime/metrics"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/above/rig"
	"github.com/zoprox/zoprox/serialize"
)

var everyAlteration = flag.Bool("every-alteration", false, "alter every field for every variant, kind of problem and phase")

var manyPhased = []string{"auto", "trustregion", "quasinewton"}

// An alteration is one change to one field of a checkpoint.
type alteration struct {
	path  []string
	value any // nil removes the field

	// malformed says that the field is missing or mistyped, and not just of another value.
	malformed bool
}

// alter makes each alteration below a parsed object, visits it, and undoes it.
func alter(object map[string]any, path []string, visit func(alteration)) {
	for _, key := range slices.Sorted(maps.Keys(object)) {
		path, old := append(slices.Clip(path), key), object[key]
		delete(object, key)
		visit(alteration{path, nil, true})
		for i, value := range replacements(old) {
			object[key] = value
			visit(alteration{path, value, i == 0})
		}
		object[key] = old
		if inner, ok := old.(map[string]any); ok {
			alter(inner, path, visit)
		}
	}
}

// replacements returns a value of another type, and then others that may be of the right one.
func replacements(old any) []any {
	null := json.RawMessage("null")
	switch old := old.(type) {
	case bool:
		return []any{1, null, !old}
	case map[string]any:
		return []any{1, null}
	case []any:
		values := []any{1, null, []any{}, []any{1e9}}
		if len(old) > 0 {
			values = append(values, old[1:], append(slices.Clip(old), old[0]))
			for _, last := range replacements(old[len(old)-1]) {
				values = append(values, append(slices.Clone(old[:len(old)-1]), last))
			}
		}
		return values
	}
	return []any{true, null, -1, 0, 1, 1e9, 1<<53 - 1, 1e308, -1e308, "NaN", "+Inf"}
}

// Each field is altered once for each method, unless it is the method's state. That is
// altered once for each variant and phase, or where a method has many phases, in two of
// them, by turns. The variants that fit models wait for -every-alteration. Without
// ZOPROX_THOROUGH it takes a tenth of the fields.
func TestConformanceAnAlteredCheckpointIsRefusedOrHarmless(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("it loads thousands of checkpoints")
	}
	tried := map[string]bool{}
	conform(t, func(c conformer) {
		checkpoints := c.checkpointsByPhase()
		for turn, phase := range slices.Sorted(maps.Keys(checkpoints)) {
			data := checkpoints[phase]
			var file map[string]any
			rig.Must(c, json.Unmarshal(data, &file))
			method, fresh := c.methodFor(asktell.Problem{}).Name(), map[string]bool{}
			alter(file, nil, func(a alteration) {
				key := fmt.Sprint(method, a.path)
				if a.path[0] == "state" {
					key = fmt.Sprint(c.name, phase, a.path, c.isDefault() && c.samples > 0)
					idle := c.modelled() && !c.isDefault()
					if slices.Contains(manyPhased, method) {
						place := (int(crc32.ChecksumIEEE(fmt.Append(nil, a.path))>>1) + turn) % len(checkpoints)
						key, idle = fmt.Sprint(method, a.path, place), idle || place > 1
					}
					if idle && !*everyAlteration {
						return
					}
				}
				sampled := int(crc32.ChecksumIEEE([]byte(key))>>1)%rig.Effort(10, 1) == 0
				if !tried[key] && sampled || *everyAlteration {
					fresh[key] = true
					c.judge(file, phase, a)
				}
			})
			maps.Copy(tried, fresh)
		}
	})
}

// checkpointsByPhase returns a checkpoint from each phase.
func (c conformer) checkpointsByPhase() map[string][]byte {
	found := map[string][]byte{}
	for _, f := range []rig.Objective{rig.Smooth, rig.Hostile} {
		m := c.start(awkwardProblem(), asktell.Options{MaxEvaluations: 1000})
		for settled := map[string]bool{}; !m.Done(); {
			rig.Drive(c, m, f, 1)
			// The state has more in it after some iterations.
			if r := m.Result(); !settled[r.Phase] && !m.Done() {
				found[r.Phase], settled[r.Phase] = rig.Save(c, m), r.Iterations >= 3
			}
		}
	}
	return found
}

// judge demands a refusal that names the field, or one that a changed value
// contradicts, or else a run that keeps its bounds, its time and its memory.
func (c conformer) judge(file map[string]any, phase string, a alteration) {
	what := fmt.Sprintf("%s, in phase %s, with %s = %v", c.Name(), phase, strings.Join(a.path, "."), a.value)
	data, err := json.Marshal(file)
	rig.Must(c, err)
	watchdog := time.AfterFunc(time.Minute, func() { panic(what + ": it hangs") })
	defer watchdog.Stop()
	defer func() {
		if p := recover(); p != nil {
			c.Errorf("%s: panic: %v", what, p)
		}
	}()
	before := allocatedBytes()
	m, err := serialize.Unmarshal(data)
	switch field := a.path[len(a.path)-1]; {
	case err == nil:
		answers := 60
		if c.modelled() && !*everyAlteration {
			answers = 10 // each is a whole iteration
		}
		rig.Drive(c, m, rig.Smooth, answers)
	case namesField(err, field), field == "samples" && a.value == any(asktell.Stream) && namesField(err, "stream"):
	case a.malformed || !namesAnyField(err, file):
		c.Errorf("%s: the error is %v", what, err)
	}
	if spent := allocatedBytes() - before; spent > 1<<30 {
		c.Errorf("%s: it took %d MiB", what, spent>>20)
	}
}

// namesAnyField reports whether an error names a field that holds a value. The
// names of the objects around it do not count.
func namesAnyField(err error, object map[string]any) bool {
	for key, value := range object {
		if inner, ok := value.(map[string]any); ok && namesAnyField(err, inner) || !ok && namesField(err, key) {
			return true
		}
	}
	return false
}

func allocatedBytes() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}
