package checkpoint

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/codec"
	"github.com/zoprox/zoprox/internal/vec"
)

// Up to version 2 there was no record. Evaluations lay in the books' earlier ones, in the
// archives of the two models, and in the command's log. All become rows, and an archive a view.

// oldBooks are those of versions 1 and 2. The flags follow from the rest.
type oldBooks struct {
	books.Books
	Earlier []struct {
		X       []float64 `json:"x" check:"finite"`
		Sample  int       `json:"sample,omitempty" check:"count"`
		Value   float64   `json:"value"`
		Outputs []float64 `json:"outputs,omitempty" check:"finite"`
		Used    bool      `json:"used,omitempty"`
	} `json:"earlier,omitempty"`
	Withdrawn  []books.Query `json:"withdrawn,omitempty"`
	Superseded bool          `json:"superseded,omitempty"`
	Learning   bool          `json:"learning,omitempty"`
	Unlearned  bool          `json:"unlearned,omitempty"`
}

// An oldArchive is either model's. The local one has Trust and Outputs, and the global one the rest.
type oldArchive struct {
	Points      []float64 `json:"points" check:"finite"`
	Values      []float64 `json:"values"`
	Weights     []int     `json:"weights" check:"count,positive"`
	Groups      []int     `json:"groups"`
	Trust       []float64 `json:"trust,omitempty"`
	Outputs     []float64 `json:"outputs,omitempty"`
	Constraints []float64 `json:"constraints,omitempty"`
	Tolerances  []float64 `json:"tolerances,omitempty"`
}

// An entry is one of a view, as version 3 stores it.
type entry struct {
	Key    int       `json:"key,omitempty"`
	Mean   []float64 `json:"mean,omitempty"`
	Weight int       `json:"weight"`
	Group  int       `json:"group,omitempty"`
	Trust  float64   `json:"trust"`
}

// A gathering builds the record of an old run, and keeps the first error.
type gathering struct {
	problem *asktell.Problem
	space   *asktell.Space
	record  books.Record
	byValue map[uint64][]int // keys
	err     error
}

func gather(p *asktell.Problem, old *oldBooks, log []asktell.Evaluation) *gathering {
	g := &gathering{problem: p, byValue: map[uint64][]int{}}
	for _, e := range log {
		row := books.Row{ID: e.ID, Origin: books.Asked, X: e.X, Sample: e.Sample, Value: e.Value, Outputs: slices.Concat(e.Residuals, e.Constraints)}
		if e.ID == 0 {
			row.Origin = books.Given
		}
		if e.ID <= old.Closed { // the others are the open batch's
			g.add(row)
		}
	}
	taken := map[int]bool{}
	for _, e := range old.Earlier {
		row := g.cite(books.Row{Origin: books.Given, X: e.X, Sample: e.Sample, Value: e.Value, Outputs: e.Outputs}, taken)
		row.Spare = !e.Used
		// It may have answered a query of the open batch.
		for _, q := range old.Queries {
			k, told := slices.BinarySearch(old.IDs, q.ID)
			recalled := slices.ContainsFunc(old.Recalled, func(r books.Recall) bool { return r.ID == q.ID || r.Key == row.Key })
			if told && e.Used && !recalled && k < len(old.Values) && bits(old.Values[k]) == bits(e.Value) && q.Sample == e.Sample && slices.Equal(q.X, e.X) {
				old.Recalled = append(old.Recalled, books.Recall{ID: q.ID, Key: row.Key})
			}
		}
	}
	slices.SortFunc(old.Recalled, func(a, b books.Recall) int { return cmp.Compare(a.ID, b.ID) })
	for i := range old.Withdrawn {
		old.Withdrawn[i].State = books.Withdrawn
	}
	old.Queries = append(old.Withdrawn, old.Queries...)
	return g
}

// bits is equal for equal values, and for any two failures.
func bits(v float64) uint64 {
	if !vec.Finite(v) {
		return math.MaxUint64
	}
	return math.Float64bits(v + 0)
}

func (g *gathering) add(row books.Row) *books.Row {
	row.Key = len(g.record.Rows) + 1
	g.record.Rows, g.byValue[bits(row.Value)] = append(g.record.Rows, row), append(g.byValue[bits(row.Value)], row.Key)
	return &g.record.Rows[row.Key-1]
}

// cite returns a row like that one which is not yet taken, and adds it if there is none. A point
// that has been through a logarithm may be off by rounding.
func (g *gathering) cite(like books.Row, taken map[int]bool) (row *books.Row) {
	const rounding = 0x1p-42
	near := func(a, b float64) bool { return math.Abs(a-b) <= rounding*math.Abs(a) }
	keys := g.byValue[bits(like.Value)]
	if k := slices.IndexFunc(keys, func(key int) bool {
		r := &g.record.Rows[key-1]
		return !taken[key] && r.Sample == like.Sample && slices.EqualFunc(r.X, like.X, near)
	}); k >= 0 {
		row = &g.record.Rows[keys[k]-1]
	} else {
		row = g.add(like)
	}
	if len(like.Outputs) > len(row.Outputs) {
		row.Outputs = like.Outputs
	}
	taken[row.Key] = true
	return row
}

// finish returns the record of a run that has spent so much on its closed batches.
func (g *gathering) finish(spent int) books.Record {
	for _, row := range g.record.Rows {
		if row.Origin == books.Asked {
			spent--
		}
	}
	g.record.Missing = max(spent, 0)
	return g.record
}

// An object is a JSON object whose members can be moved.
type object map[string]json.RawMessage

// take removes a member of o, whose path is that, and decodes it.
func take[T oldArchive | float64 | []float64](g *gathering, o object, path, name string) (value T) {
	doc, _ := codec.Parse(o[name]) // one that is absent fails to decode
	g.err = cmp.Or(g.err, codec.Decode(nil, doc, &value, codec.Complete, path+"."+name))
	delete(o, name)
	return value
}

// open returns the object with that text and path, which is empty after an error.
func (g *gathering) open(text []byte, path string) (o object) {
	if json.Unmarshal(text, &o) != nil || o == nil {
		g.err = cmp.Or(g.err, fmt.Errorf("%s: it is missing, or not an object", path))
		return object{}
	}
	return o
}

func (o object) text() json.RawMessage {
	text, _ := json.Marshal(o) // its members are valid
	return text
}

func floatText(v float64) json.RawMessage { return codec.AppendFloat(nil, v) }

// view returns the entries for an archive. Where that has a mean, or a point that no query
// could hold, so has the view. full may give more outputs for a point.
func (g *gathering) view(a *oldArchive, path string, full func(z []float64) []float64) json.RawMessage {
	n, count, outputs := g.space.Dim(), len(a.Values), slices.Concat(a.Outputs, a.Constraints)
	if len(a.Points) != count*n || len(a.Weights) != count || len(a.Groups) != count || len(a.Trust) != 0 && len(a.Trust) != count || len(outputs)%max(count, 1) != 0 {
		g.err = cmp.Or(g.err, fmt.Errorf("%s.archive.values: there are %d, which does not fit the other lists", path, count))
		return nil
	}
	structure, taken := g.space.Structure(), map[int]bool{}
	lower, upper := g.space.Bounds()
	entries := make([]entry, count)
	for j, value := range a.Values {
		z, own := vec.Row(a.Points, j, n), vec.Row(outputs, j, len(outputs)/count)
		entries[j] = entry{Weight: a.Weights[j], Group: a.Groups[j], Trust: 1}
		if len(a.Trust) > 0 {
			entries[j].Trust = a.Trust[j]
		}
		confined := slices.Clone(z)
		vec.Clip(confined, lower, upper)
		if a.Weights[j] > 1 || g.problem.Samples != 0 || !slices.Equal(confined, z) || !structure.Grid.Holds(z) {
			entries[j].Mean = slices.Concat(z, []float64{value}, own)
			continue
		}
		row := books.Row{Origin: books.Asked, X: make([]float64, len(g.problem.X0)), Value: value}
		structure.Outward(row.X, z)
		if g.problem.Maximize {
			row.Value = 0 - value
		}
		if more := full(z); !math.IsNaN(value) {
			row.Outputs = slices.MaxFunc([][]float64{own, more}, func(a, b []float64) int { return len(a) - len(b) })
		}
		entries[j].Key = g.cite(row, taken).Key
	}
	text, err := codec.Encode(nil, entries)
	g.err = cmp.Or(g.err, err)
	return text
}

// local rewrites the state of the trust-region method.
func (g *gathering) local(s object, path string) {
	archive, sampling := take[oldArchive](g, s, path, "archive"), g.open(s["sampling"], path+".sampling")
	s["view"] = object{"entries": g.view(&archive, path, func([]float64) []float64 { return nil })}.text()
	sampling["whole"] = fmt.Append(nil, g.problem.Samples != asktell.Stream)
	s["sampling"] = sampling.text()
	model := object{}
	for _, name := range []string{"hyper", "scale", "trend"} {
		if text, found := s[name]; found {
			model[name] = text
			delete(s, name)
		}
	}
	s["model"] = model.text()
}

// global rewrites the state of the global search.
func (g *gathering) global(s object, path string) {
	local := g.open(s["local"], path+".local")
	archive, refinement, repeats := take[oldArchive](g, s, path, "archive"), g.open(s["refinement"], path+".refinement"), g.open(s["repeats"], path+".repeats")
	witness, outputs := take[[]float64](g, refinement, path+".refinement", "witness"), take[[]float64](g, refinement, path+".refinement", "outputs")
	entries := g.view(&archive, path, func(z []float64) []float64 {
		if slices.Equal(z, witness) {
			return outputs
		}
		return nil
	})
	g.local(local, path+".local")
	tolerances, err := codec.Encode(nil, archive.Tolerances)
	g.err = cmp.Or(g.err, err)
	noise, pairs := take[float64](g, repeats, path+".repeats", "noise"), take[float64](g, repeats, path+".repeats", "count")
	repeats["squares"], repeats["freedom"] = floatText(noise*noise*pairs), floatText(pairs)
	s["view"] = object{"entries": entries, "tolerances": tolerances}.text()
	s["local"], s["refinement"], s["repeats"] = local.text(), refinement.text(), repeats.text()
}

// state rewrites a stored state, by the name of its strategy.
func (g *gathering) state(stored codec.Doc, strategy, path string) (codec.Doc, error) {
	rewrite := map[string]func(object, string){"trustregion": g.local, "global": g.global}[strategy]
	if rewrite == nil {
		return stored, nil
	}
	if _, err := asktell.New(*g.problem, spaceOf{&g.space}, asktell.Options{}); g.space == nil {
		return stored, err // which is nil if every variable is fixed, so that no method runs
	}
	s := g.open([]byte(stored.String()), path)
	rewrite(s, path)
	if g.err != nil {
		return stored, g.err
	}
	return codec.Parse(s.text())
}

// spaceOf is a method that only keeps the space that it is shown.
type spaceOf struct{ space **asktell.Space }

func (spaceOf) Name() string { return "migration" }

func (m spaceOf) Start(s *asktell.Space) (asktell.State, error) {
	*m.space = s
	return nil, errors.ErrUnsupported
}
