package global

import (
	"cmp"
	"math"
	"slices"
)

// An outlook is what the models expect of a setting.
type outlook struct {
	// excess is by how much its F lies above the leader's, warped, and doubt the standard deviation of that.
	excess, doubt float64
	// outgrown says that more of the doubt lies in the instances that are not in play than in those that are.
	outgrown bool
	// odds is the log of the chance that it succeeds, and keeps the limits with a margin that the race can afford to show.
	odds float64
	// aimed says that it is expected to, and within that it is expected to keep the limits themselves.
	aimed, within bool
	// needs is the number of runs that it would take to lead.
	needs int
	score float64 // scratch
}

// margin is the number of standard errors by which a result keeps a random limit.
const margin = 1

// evidence is the fewest runs on which a setting may lead. It grows as the root of the race's length,
// so that it takes an ever smaller share, whatever the budget.
func (f *field) evidence() int {
	const fewest, growth = 2, 0.4
	return min(int(fewest+growth*math.Sqrt(float64(f.Seen))), f.most())
}

// affordable is the most runs that a setting gets to show that it keeps the limits.
func (f *field) affordable() int {
	const share = 0.15 // of the race, of which half goes to such settings
	return min(max(int(share*float64(f.Seen)), f.evidence()), f.most())
}

// assess gives each entrant its outlook.
func (r *Race) assess() {
	f := &r.Field
	if len(f.placed) == 0 {
		return
	}
	for k := range r.surfaces {
		s := &r.surfaces[k]
		s.foresee(&s.lead, f.leader.u, f.leader)
	}
	for _, e := range f.entrants {
		e.outlook = r.foresee(e.x, e.u, e)
	}
}

// foresee returns the outlook of a setting, whose entrant may be nil.
func (r *Race) foresee(x, u []float64, e *entrant) outlook {
	f, s := &r.Field, &r.surfaces[0]
	o := outlook{odds: r.odds.at(u), aimed: e == nil || !e.failing, needs: f.evidence()}
	o.within = o.aimed
	o.excess = s.foresee(&s.blend, u, e) - s.lead.mean
	inPlay, beyond := s.doubt(&s.blend, &s.lead), s.sampling(&s.blend, &s.lead)
	o.doubt, o.outgrown = math.Hypot(inPlay, beyond), beyond > inPlay
	if penalty := r.box.Penalty(x) - r.box.Penalty(f.Leader); penalty != 0 {
		size := s.warp.size
		o.excess += math.Log(max(1+size*penalty/s.warp.slope(s.blend.mean), 1/huge)) / size
	}
	for k := range r.surfaces[1:] {
		r.surfaces[1+k].limit(&o, u, e)
	}
	return o
}

// bounds returns a constraint's limits with the caller's tolerance, and the resolution: the margin that an
// affordable number of runs leaves, where one scatters so much.
func (s *surface) bounds(scatter float64) (lower, upper, resolution float64) {
	b, runs := s.field.box, s.field.affordable()
	resolution = margin * scatter * math.Sqrt(bestOfMany*s.field.unseen(runs)/float64(runs)) // as all are runs that it is chosen on
	return b.Lower[s.constraint] - b.Tolerances[s.constraint], b.Upper[s.constraint] + b.Tolerances[s.constraint], resolution
}

// grain is how near a search of the box can be expected to come to an equality that is not random.
func (s *surface) grain() float64 {
	const share = 1e-3 // of how the output varies
	return share * s.typical
}

// narrow reports whether the limits lie too close together for a margin on each side, as an equality's do.
func (s *surface) narrow() bool {
	lower, upper, resolution := s.bounds(s.scatter(&s.lead))
	return upper-lower < 3*resolution+s.grain()
}

// limit amends an outlook by this constraint.
func (s *surface) limit(o *outlook, u []float64, e *entrant) {
	y := s.foresee(&s.blend, u, e)
	mean, doubt, scatter := s.value(y), max(math.Hypot(s.doubt(&s.blend, nil), s.sampling(&s.blend, nil))*s.warp.slope(y), 1/huge), s.scatter(&s.blend)
	lower, upper, resolution := s.bounds(scatter)
	slack := min(mean-lower, upper-mean)
	if s.narrow() {
		middle, reach := lower/2+upper/2, max(upper/2-lower/2, resolution/2+s.grain())
		lower, upper = middle-reach, middle+reach
		o.within, slack = o.within && math.Abs(mean-middle) <= 2*reach, 2*resolution
	} else {
		lower, upper = lower+resolution, upper-resolution
		o.within = o.within && slack >= 0
	}
	o.aimed = o.aimed && mean >= lower && mean <= upper
	o.odds += logBetween((lower-mean)/doubt, (upper-mean)/doubt)
	if runs := bestOfMany * square(margin*scatter/slack); slack > 0 && runs > 0 {
		runs /= 1 + runs*(1-s.field.unseen(1)) // a sum's terms run out
		o.needs = max(o.needs, int(min(math.Ceil(runs), float64(s.field.most()))))
	}
}

// chosen is the share of an entrant's runs that it was, or would be, chosen on.
func (f *field) chosen(e *entrant) float64 {
	if e != f.leader {
		return 1
	}
	return min(float64(f.Chosen)/float64(max(len(e.runs), 1)), 1)
}

// keeps reports whether an entrant's own runs show that it keeps the limits. The models must agree before it takes
// the lead, but cannot depose it, except from an equality, which any mean keeps if its error is large enough.
func (r *Race) keeps(e *entrant) bool {
	if e.failing || !e.within && e != r.Field.leader {
		return false
	}
	for k := 1; k < len(r.surfaces); k++ {
		s := &r.surfaces[k]
		mean, err := s.tally(e).estimate(r.Field.chosen(e))
		lower, upper, _ := s.bounds(0)
		room, narrow := margin*err, s.narrow()
		if narrow {
			room = -max(room, s.grain())
		}
		if len(e.runs) == 0 || narrow && !e.within || !(mean-room >= lower && mean+room <= upper) {
			return false
		}
	}
	return true
}

// cautious is the excess, less the luck that the best of many has had.
func (o *outlook) cautious() float64 { return o.excess + o.doubt/2 }

// bar is the excess that a search must improve on, or +Inf for a setting that sets none.
func (o *outlook) bar() float64 {
	if !o.aimed {
		return math.Inf(1)
	}
	return o.excess
}

// crown gives the lead to the best setting that has earned it: one with enough runs, which keeps the limits, and which
// has done better than the leader on the instances that they share. While none keeps them, the likeliest to leads.
func (r *Race) crown() {
	f := &r.Field
	if len(f.placed) == 0 {
		return
	}
	rivals := slices.DeleteFunc(slices.Clone(f.placed), func(e *entrant) bool {
		return e == f.leader || e.failing || len(e.runs) < f.evidence() && !f.leader.failing
	})
	slices.SortStableFunc(rivals, func(a, b *entrant) int { return cmp.Compare(a.cautious(), b.cautious()) })
	kept, next := r.keeps(f.leader), f.leader
	if k := slices.IndexFunc(rivals, func(e *entrant) bool { return (!kept || r.beats(e)) && r.keeps(e) }); k >= 0 {
		next = rivals[k]
	} else if !kept {
		for _, e := range rivals {
			if next.failing || e.odds > next.odds {
				next = e
			}
		}
	}
	if next != f.leader {
		copy(f.Leader, next.x)
		f.leader, f.Chosen = next, len(next.runs)
		r.assess()
	}
}

// beats reports whether both the model and the paired runs put an entrant ahead of the leader.
func (r *Race) beats(e *entrant) bool {
	f := &r.Field
	count, excess := r.surfaces[0].paired(e, f.leader)
	excess += float64(count) * (r.box.Penalty(e.x) - r.box.Penalty(f.Leader))
	return e.cautious() < 0 && (!f.seeded() || r.surfaces[0].fixed || count >= min(f.evidence(), len(f.leader.runs)) && excess <= 0)
}

// heir returns the setting that promises to gain most on the leader for the runs that it still needs, or nil.
func (r *Race) heir() (heir *entrant) {
	const overhead = 2 // runs, so that a trifling gain is not preferred for being nearly shown
	f, best := &r.Field, 0.0
	kept, worst := r.keeps(f.leader), 0.0
	for _, e := range f.placed {
		if !kept && e.aimed {
			worst = max(worst, e.excess+e.doubt)
		}
	}
	for _, e := range f.placed {
		missing := e.needs - e.count()
		if missing <= 0 && len(r.surfaces) > 1 { // its runs fall short of the model's word, and will not soon catch up
			missing = e.count()
		}
		rate := (worst - e.excess) / float64(max(missing, 1)+overhead)
		if e.aimed && (e != f.leader || !kept) && rate > best && f.room(e) && e.open < e.needs {
			heir, best = e, rate
		}
	}
	return heir
}
