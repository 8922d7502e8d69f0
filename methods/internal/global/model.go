package global

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/draw"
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
	cost  func(*view.Entry) float64 // where that is one of several objectives, and not F

	warps  [len(bends) + len(mirroredBends)]kriging.Output
	warp   warp
	output *kriging.Output // the likeliest of the warps

	// For each member: its place in the view, its F, and the expected warped F.
	members       []int
	values, means []float64

	// Improvement is sought on the lead, whose expected warped F is the threshold.
	lead      int // or −1 while none is feasible
	threshold float64

	// Its peers have other draws of the lengths, which few points do not determine. Gains are averaged over all.
	peers []model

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
			if m.cost != nil {
				m.values[len(m.values)-1] = m.cost(e)
			}
		}
	}
	enough := m.Len() > 1 && m.Len()+failures >= a.box.n+spare
	return enough && (slices.Min(m.values) < slices.Max(m.values) || len(a.Tolerances) > 0)
}

// fit conditions the model on its members.
func (m *model) fit(h kriging.Hyper, whole bool) {
	m.peers = m.peers[:0]
	m.condition(whole, func(warps []kriging.Output) int { return m.FitLikeliest(h, warps) })
}

// addPeers follows fit. On a grid it saves a twentieth of the evaluations, and elsewhere none.
func (m *model) addPeers(h kriging.Hyper, random *draw.Stream) {
	const peers, fewPoints = 3, 60
	if m.Len() >= fewPoints || !m.known.box.Grid.Any() {
		return
	}
	m.peers, h = slices.Grow(m.peers, peers)[:peers], slices.Clone(h)
	for k := range m.peers {
		p := &m.peers[k]
		p.known, p.odds, p.cost = m.known, m.odds, m.cost
		p.gather(func(j int) bool { return slices.Contains(m.members, j) })
		p.condition(true, func(warps []kriging.Output) int { return p.Wander(h, warps, random) })
	}
}

// condition warps the values in every way, and keeps the one that choose returns.
func (m *model) condition(whole bool, choose func(warps []kriging.Output) int) {
	m.sorted = append(m.sorted[:0], m.values...)
	least, typical := rise(m.sorted)
	most := slices.Max(m.values) / 2
	warps, allowed, mirrored := make([]warp, 0, len(m.warps)), bends[:], mirroredBends[:]
	if !whole {
		allowed, mirrored = bends[:gentleBends], nil
	}
	if m.cost != nil {
		allowed, mirrored = bends[:mildBends], nil
		if origin, sign := nearestZero(least, most); math.Abs(origin) > negligibleShare*typical && whole {
			warps = append(warps, newWarp(&m.warps[0], m.values, origin, math.Abs(origin), sign))
		}
	}
	for _, bend := range allowed {
		warps = append(warps, newWarp(&m.warps[len(warps)], m.values, least, bend*typical, 1))
	}
	for _, bend := range mirrored {
		fall := cmp.Or(most-least-typical, typical) // which is 0 where most lie on the highest plateau
		warps = append(warps, newWarp(&m.warps[len(warps)], m.values, most, bend*fall, -1))
	}
	k := choose(m.warps[:len(warps)])
	m.warp, m.output = warps[k], &m.warps[k]
	impute(m.output.Values, func(i int) (bound float64, censored bool) { return m.warp.at(m.values[i]), m.member(i).Censored },
		func(i int) (mean, deviation float64) {
			mean, variance := m.Without(m.output, i)
			return mean, math.Sqrt(variance) * m.output.Scale
		}, func() { m.Solve(m.output) })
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

// suppose takes u to have been evaluated as expected, and with one objective to have brought no improvement.
func (m *model) suppose(u []float64, weight float64) {
	for k := range m.peers {
		m.peers[k].suppose(u, weight)
	}
	value := m.mean(u)
	if m.lead >= 0 && m.cost == nil {
		value = max(value, m.threshold)
	}
	m.Suppose(m.output, u, kriging.Site{Weight: weight}, value)
}

// gain is the log of the improvement that an evaluation at u is expected to bring, in
// warped units. While nothing is feasible, any point that might be is an improvement.
// Call anchor first.
func (m *model) gain(u []float64, weight float64) float64 {
	sum := m.ownGain(u, weight)
	for k := range m.peers {
		gain := m.peers[k].ownGain(u, weight)
		sum = max(sum, gain) + math.Log1p(math.Exp(-math.Abs(sum-gain)))
	}
	return sum - math.Log(float64(1+len(m.peers))) + m.odds.at(u)
}

// anchor makes the lead the point with which gains compare.
func (m *model) anchor() {
	for k := range m.peers {
		m.peers[k].anchor()
	}
	if m.lead >= 0 {
		m.Anchor(m.unit(m.lead))
	}
}

// leaders returns the lead, and the few feasible members that are expected to come next.
func (m *model) leaders() (leaders []int) {
	const most = 4
	for len(leaders) < most {
		next := m.least(func(j int) bool {
			return m.odds.admitted[j] && !slices.ContainsFunc(leaders, func(i int) bool { return m.members[i] == j })
		})
		if next < 0 {
			break
		}
		leaders = append(leaders, next)
	}
	return leaders
}

func (m *model) ownGain(u []float64, weight float64) float64 {
	mean := m.mean(u)
	if m.lead < 0 {
		return math.Log(m.Variance()) / 2
	}
	variance := m.Contrast()
	deviation := math.Sqrt(variance) * m.output.Scale
	gain := math.Log(deviation) + logImprovement((m.threshold-mean)/deviation)
	return gain + logDiscount(variance, m.Noise()*m.Noise()/weight)
}

// logDiscount is Huang, Allen, Notz and Zeng's, for an evaluation whose noise would drown the variance that it is to resolve.
func logDiscount(variance, noise float64) float64 {
	return math.Log(variance / (variance + noise + math.Sqrt(noise*(variance+noise))))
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
