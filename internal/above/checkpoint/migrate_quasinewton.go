package checkpoint

import (
	"cmp"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/zoprox/zoprox/internal/codec"
)

// quasiNewtonLayout is the state of QuasiNewton, with the path in version 1 of each
// field. Those in capitals are derived. Fields that it lacks may be absent.
const quasiNewtonLayout = `{
"phase": ${PHASE},
"iterate": {"x": ${x}, "value": ${value}, "size": ${size}, "variation": ${noise.variation},
	"fall": ${ledger.total}, "failures": ${attempts}},
"noise": {"level": ${noise.level}, "at": ${noise.at}, "line": ${noise.line}, "spacing": ${noise.spacing},
	"values": ${noise.values}, "ripple": ${noise.review}},
"differences": {"gradient": ${gradient}, "error": ${survey.error}, "second": ${radii.bend},
	"curvature": ${radii.curvature}, "since": ${radii.since}, "drift": ${radii.drift}, "smoothing": ${ledger.blurs},
	"probes": {"index": ${survey.index}, "at": ${survey.at}}, "round": ${survey.round},
	"central": ${survey.central}, "bad_scale": ${survey.misjudged}, "blind": ${ledger.blind}},
"working_set": {"roles": ${working_set.state}, "spent": ${working_set.spent}},
"hessian": {"ready": ${model.ready}, "matrix": ${model.hessian}, "prior": ${model.prior},
	"sum_s2": ${model.moves}, "sum_y2": ${model.turns}, "pairs": ${model.pairs}, "pending": ${model.pending},
	"step": ${model.step}, "gradient": ${model.slope}, "error": ${model.error}, "expected": ${model.expected}},
"search": {"pending": ${search.pending}, "points": ${search.points}, "tried": ${search.tried},
	"rounds": ${search.rounds}, "best": ${search.best}, "point": ${search.point},
	"wall_t": ${fence.wall}, "wall": ${fence.point}, "promise": ${search.promise}},
"edge": {"blocked": ${fence.streak}, "probes": {"index": ${survey.index}, "at": ${survey.at}},
	"active": ${fence.up}, "side": ${fence.side}, "gain": ${fence.gain}},
"stopping": {"varied": ${ledger.changed}, "gain": ${ledger.gain}, "uncredited": ${ledger.unbooked},
	"tiny_steps": ${ledger.creep}, "remedy": ${REMEDY}, "predicted": ${ledger.sound}, "rough": ${ledger.rough}},
"incumbent": {}, "curvature_test": {}, "exploration": {"probes": {"index": [], "at": []}}, "replication": {}, "forecast": {},
"tangent": {}, "memory": {},
`

// The layout ends in one of these.
const (
	quasiNewtonUnsampled = `"sample": null, "norm_test": null}`
	quasiNewtonSampled   = `
"sample": {"count": ${sample.count}, "old": ${sample.old}, "points": ${POINTS}, "first": ${sample.first},
	"next": ${sample.next}, "paired": ${sample.paired}, "patchy": ${sample.wary}, "sums": ${sample.sums}, "terms": ${sample.terms}},
"norm_test": {"deviations": ${sample.deviations}, "due": ${sample.due}}}`
)

// quasiNewtonFromV1 rewrites the state of version 1's Auto as that of QuasiNewton.
func quasiNewtonFromV1(state codec.Doc) (codec.Doc, error) {
	old := v1State{doc: state}
	layout := quasiNewtonLayout + quasiNewtonSampled
	if old.text("sample") == "null" {
		layout = quasiNewtonLayout + quasiNewtonUnsampled
	}
	text := os.Expand(layout, func(path string) string {
		switch path {
		case "PHASE":
			return strconv.Quote(old.phase())
		case "POINTS": // each had eight sums, and so had the iterate
			return strconv.Itoa(len(v1Field[[]int](&old, "sample.terms"))/8 - 1)
		case "REMEDY":
			return strconv.Quote(old.remedy())
		}
		return old.text(path)
	})
	if old.err != nil {
		return codec.Doc{}, old.err
	}
	return codec.Parse([]byte(text))
}

// A v1State reads the fields of a state of version 1, and keeps the first error.
type v1State struct {
	doc codec.Doc
	err error
}

func (s *v1State) member(path string) codec.Doc {
	doc, found := s.doc, true
	for key := range strings.SplitSeq(path, ".") {
		doc, found = doc.Member(key)
	}
	if !found {
		s.err = cmp.Or(s.err, fmt.Errorf("state.%s: it is missing", path))
	}
	return doc
}

func (s *v1State) text(path string) string { return s.member(path).String() }

func v1Field[T bool | int | string | []int](s *v1State, path string) (value T) {
	if doc := s.member(path); s.err == nil {
		s.err = codec.Decode(nil, doc, &value, codec.Complete, "state."+path)
	}
	return value
}

// phase names what version 1 told apart by flags.
func (s *v1State) phase() string {
	switch phase := v1Field[string](s, "phase"); {
	case phase == "noise" && v1Field[bool](s, "noise.review"):
		return "ripple"
	case phase == "fence":
		return "edge"
	case phase != "survey":
		return phase
	case v1Field[bool](s, "survey.growing"):
		return "grow"
	case v1Field[bool](s, "survey.audit"):
		return "audit"
	}
	return "gradient"
}

// remedy names what version 1 counted.
func (s *v1State) remedy() string {
	remedies := []string{"none", "audit", "ripple", "reset", "smooth"}
	return remedies[min(max(v1Field[int](s, "ledger.doubt"), 0), len(remedies)-1)]
}
