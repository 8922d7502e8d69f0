package global

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/methods/internal/kriging"
	"github.com/zoprox/zoprox/methods/internal/surrogate"
)

// A patch is the trust-region method's model of each objective, around one point of a front and with its
// choices. It follows a narrow valley that a stationary process blurs, and knows nothing of the rest of the box.
type patch struct {
	box    *box
	centre []float64
	// Its coordinates are the free ones of the cube, in which the centre is 0 and the radius 1.
	free   []int
	radius float64
	// near has the members that it rests on, the centre first.
	near   []int
	pieces []piece
	z      []float64 // scratch
}

// A piece is a patch's model of one objective, which it warps next to not at all.
type piece struct {
	surrogate.Model
	output surrogate.Output
	doubt  surrogate.Functional
	warp   warp
	warped kriging.Output
}

// fit models the objectives around a member, and reports whether that foretells the values close by
// better than the search's models do. So it is true only where they are smooth.
func (p *patch) fit(models []model, member int) (better bool) {
	if !p.gather(&models[0], member) {
		return false
	}
	p.pieces = vec.Resize(p.pieces, len(models))
	var own, other float64
	for k := range models {
		m, c := &models[k], &p.pieces[k]
		c.fit(p, m)
		unit := c.warp.slope(0)
		for j, i := range p.near[1 : len(p.free)+2] {
			mean, _ := m.Without(m.output, i)
			own = math.Hypot(own, c.Miss(&c.output, 1+j))
			other = math.Hypot(other, (m.values[i]-m.warp.inverse(mean))/unit)
		}
	}
	return own < other
}

// gather finds the members with the centre's choices, and reports whether there are enough for a slope and more.
func (p *patch) gather(m *model, member int) bool {
	p.box, p.centre, p.free, p.near = m.known.box, m.unit(member), p.free[:0], p.near[:0]
	c := p.box.section(m.member(member).X)
	for i, free := range c.free {
		if free {
			p.free = append(p.free, i)
		}
	}
	distance := func(i int) float64 { return p.box.Square(m.unit(i), p.centre) }
	for i := range m.members {
		if c.holds(m.member(i).X) && (i == member || distance(i) > 0) {
			p.near = append(p.near, i)
		}
	}
	n := len(p.free)
	if vec.Finite(c.size) || len(p.near) < 2*n+3 {
		return false
	}
	slices.SortStableFunc(p.near, func(i, j int) int { return cmp.Compare(distance(i), distance(j)) })
	p.near = p.near[:min(len(p.near), (n+2)*(n+3))]
	p.radius = math.Sqrt(distance(p.near[len(p.near)/2]))
	return true
}

// inward returns the patch's coordinates of a point of the cube. They last until it is next used.
func (p *patch) inward(u []float64) []float64 {
	p.z = p.z[:0]
	for _, i := range p.free {
		p.z = append(p.z, (u[i]-p.centre[i])/p.radius)
	}
	return p.z
}

// holds reports whether a point of the cube lies within the radius.
func (p *patch) holds(u []float64) bool { return floats.Norm(p.inward(u), 2) <= 1 }

// growths reach from a function that is linear to many digits, to one that no series follows.
var growths = [...]float64{0.003, 0.03, 0.1, 0.3, 1, 3}

func (c *piece) fit(p *patch, m *model) {
	const noise = 1e-7 // keeps the factor's digits
	m.sorted = append(m.sorted[:0], m.values...)
	least, typical := rise(m.sorted)
	c.warp = newWarp(&c.warped, m.values, least, bends[0]*typical, 1)
	c.Reset(len(p.free), surrogate.Proper)
	c.output.Values = c.output.Values[:0]
	for _, i := range p.near {
		c.Add(p.inward(m.unit(i)), surrogate.Site{Weight: 1, Seeds: 1})
		c.output.Values = append(c.output.Values, c.warped.Values[i]-c.warped.Values[p.near[0]])
	}
	c.Factor(surrogate.Hyper{Growth: growths[0], Noise: noise})
	c.Fit(&c.output)
	deviance := func() float64 {
		d, _ := c.Deviance(&c.output)
		return d
	}
	best := deviance()
	for _, growth := range growths[1:] {
		best = c.Try(surrogate.Hyper{Growth: growth, Noise: noise}, best, deviance)
	}
	c.Fit(&c.output)
}

// predictors returns one for each objective. A series is most in doubt where it is about to fail, so a deviation counts against a point.
func (p *patch) predictors() (all []predictor) {
	const rounding = 1e-12
	for k := range p.pieces {
		c := &p.pieces[k]
		all = append(all, predictor{c.warp, func(u []float64) (mean, deviation float64) {
			z := p.inward(u)
			c.Difference(&c.doubt, z)
			deviation = max(math.Sqrt(c.doubt.Variance)*c.output.Scale, rounding)
			return c.warped.Values[p.near[0]] + c.Change(&c.output, z) + deviation, deviation
		}})
	}
	return all
}

// refineFront chooses the point of greatest gain on the patches around a few points of the front, if any is the better model.
func (s *State) refineFront() {
	const patches = 2
	f := &s.Front
	for range min(patches, len(f.leaders)) {
		member := f.leaders[s.random.IntN(len(f.leaders))]
		if !f.patch.fit(f.models, member) {
			continue
		}
		f.gain.foresee(f.models, f.patch.predictors())
		s.climbPatch(f.models[0].unit(member), func() float64 {
			if !f.patch.holds(s.trial.u) {
				return math.Inf(-1)
			}
			return f.gain.at(s.trial.u) + s.odds.at(s.trial.u)
		})
		if s.origin.score > s.choice.score {
			s.choice.set(&s.origin)
		}
	}
}

// climbPatch is climb for a narrow valley: Igel, Suttorp and Hansen's (1+1) strategy, whose moves take the shape of those that paid.
func (s *State) climbPatch(from []float64, score func() float64) {
	const first, grow, shrink, stepsEach = 0.2, 1.5, 0.9, 50
	p := &s.Front.patch
	n := len(p.free)
	shape, normals, move := make([]float64, n*n), make([]float64, n), make([]float64, n)
	for i := range n {
		shape[i*n+i] = first * p.radius / math.Sqrt(float64(n))
	}
	copy(s.origin.u, from)
	s.origin.score = math.Inf(-1)
	for range stepsEach * (n + 1) {
		s.random.Normals(normals)
		copy(s.trial.u, s.origin.u)
		for a, i := range p.free {
			move[a] = floats.Dot(vec.Row(shape, a, n), normals)
			s.trial.u[i] += move[a]
		}
		if !s.consider(&s.origin, score) {
			floats.Scale(math.Pow(shrink, 2/float64(n+1)), shape)
			continue
		}
		stretch := (grow - 1) / floats.Dot(normals, normals)
		for a := range n {
			floats.AddScaled(vec.Row(shape, a, n), stretch*move[a], normals)
		}
		floats.Scale(math.Pow(grow, 1/float64(n+1)), shape)
	}
}
