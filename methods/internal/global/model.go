package global

import (
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/kriging"
	"github.com/zoprox/zoprox/methods/internal/view"
)

// hyper holds what the likelihood has chosen for each process.
type hyper struct {
	Objective   kriging.Hyper `json:"objective" check:"finite"`
	Outside     kriging.Hyper `json:"outside" check:"finite"`
	Constraints kriging.Hyper `json:"constraints" check:"finite"`
	Failures    kriging.Hyper `json:"failures" check:"finite"`
}

func (h *hyper) check(n int) error {
	for _, own := range []*kriging.Hyper{&h.Objective, &h.Outside, &h.Constraints, &h.Failures} {
		complete, fits := own.Complete(n)
		if !fits {
			return fmt.Errorf("objective, outside, constraints or failures: one has %d entries, which does not fit %d variables", len(*own), n)
		}
		*own = complete
	}
	return nil
}

// A model is what some of the view's entries, its members, say of F over the box.
type model struct {
	kriging.Process
	known *known
	odds  *odds

	warps  [len(bends)]kriging.Output
	warp   warp
	output *kriging.Output // the likeliest of the warps

	// For each member: its place in the view, its F, and the expected warped F.
	members       []int
	values, means []float64

	// Improvement is sought on the lead, whose expected warped F is the threshold.
	lead      int // or −1 while none is feasible
	threshold float64

	sorted []float64 // scratch
}

// resolution is the distance in the cube within which one exact value stands for all.
// Finer detail is the local model's, and would only mislead a stationary process.
const resolution = 0.004

func (m *model) member(i int) *view.Entry { return &m.known.Entries[m.members[i]] }

func (m *model) unit(i int) []float64 { return m.member(i).U }

// gather makes members of the evaluations that pass a test, and reports whether there
// is anything to model: enough of them, and values that differ.
func (m *model) gather(passes func(j int) bool) bool {
	a := m.known
	m.Reset(a.box.Metric)
	m.members, m.values = m.members[:0], m.values[:0]
	const spare = 3 // points beyond one for each variable: for a level, a scale and a curvature
	failures := 0
	for j := range a.Entries {
		if e := &a.Entries[j]; e.Failed() {
			failures++
		} else if passes(j) {
			m.Add(e.U, siteOf(e))
			m.members, m.values = append(m.members, j), append(m.values, e.Merit)
		}
	}
	enough := m.Len() > 1 && m.Len()+failures >= a.box.n+spare
	return enough && (slices.Min(m.values) < slices.Max(m.values) || len(a.Tolerances) > 0)
}

// fit conditions the model on its members.
func (m *model) fit(h kriging.Hyper, whole bool) {
	m.sorted = append(m.sorted[:0], m.values...)
	least, typical := rise(m.sorted)
	var warps [len(bends)]warp
	allowed := bends[:]
	if !whole {
		allowed = bends[:gentleBends]
	}
	for k, bend := range allowed {
		warps[k] = newWarp(&m.warps[k], m.values, least, bend*typical)
	}
	k := m.FitLikeliest(h, m.warps[:len(allowed)])
	m.warp, m.output = warps[k], &m.warps[k]
	m.means = vec.Resize(m.means, m.Len())
	for i := range m.means {
		m.means[i] = m.mean(m.unit(i))
	}
	m.lead, m.threshold = m.least(func(j int) bool { return m.odds.admitted[j] }), math.Inf(1)
	if m.lead >= 0 {
		m.threshold = m.means[m.lead]
	}
}

// mean returns the expected warped F at u.
func (m *model) mean(u []float64) float64 {
	m.Visit(u)
	return m.Mean(m.output)
}

// nugget is the standard deviation of what the model cannot explain in a warped value.
func (m *model) nugget() float64 { return m.Noise() * m.output.Scale }

// rough reports whether that is large enough to be taken for progress.
func (m *model) rough() bool { return m.nugget() > visible }

// least returns the member of least expected F among the evaluations that pass a test, or −1.
func (m *model) least(passes func(j int) bool) int {
	least := -1
	for i, mean := range m.means {
		if (least < 0 || mean < m.means[least]) && passes(m.members[i]) {
			least = i
		}
	}
	return least
}

// supposeFailures enters the points that failed. They reveal no value, but nothing better
// is to be had there.
func (m *model) supposeFailures() {
	for _, e := range m.known.Entries {
		if e.Failed() {
			m.suppose(e.U, 1)
		}
	}
}

// suppose takes u to have been evaluated, with no improvement.
func (m *model) suppose(u []float64, weight float64) {
	value := m.mean(u)
	if m.lead >= 0 {
		value = max(value, m.threshold)
	}
	m.Suppose(m.output, u, kriging.Site{Weight: weight}, value)
}

// gain is the log of the improvement that an evaluation at u is expected to bring, in
// warped units. While nothing is feasible, any point that might be is an improvement.
// The lead must be the anchor.
func (m *model) gain(u []float64, weight float64) float64 {
	mean := m.mean(u)
	if m.lead < 0 {
		return m.odds.at(u) + math.Log(m.Variance())/2
	}
	variance := m.Contrast()
	deviation := math.Sqrt(variance) * m.output.Scale
	gain := math.Log(deviation) + logImprovement((m.threshold-mean)/deviation)
	// Huang, Allen, Notz and Zeng's discount, for an evaluation that its noise would drown.
	noise := m.Noise() * m.Noise() / weight
	return gain + math.Log(variance/(variance+noise+math.Sqrt(noise*(variance+noise)))) + m.odds.at(u)
}

// tail is the deviate beyond which the normal distribution is taken from its asymptote.
const tail = -20

// logImprovement is the log of E max(z − N, 0) for a standard normal N.
func logImprovement(z float64) float64 {
	if z < tail {
		return logDensity(z) - 2*math.Log(-z)
	}
	return math.Log(z*math.Erfc(-z/math.Sqrt2)/2 + math.Exp(logDensity(z)))
}

// logBelow is the log of the chance that a standard normal number lies below z.
func logBelow(z float64) float64 {
	if z < tail {
		return logDensity(z) - math.Log(-z)
	}
	return math.Log(math.Erfc(-z/math.Sqrt2) / 2)
}

func logDensity(z float64) float64 { return -z*z/2 - math.Log(2*math.Pi)/2 }
