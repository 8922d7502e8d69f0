package global

import (
	"fmt"
	"math"
	"slices"

	"github.com/zoprox/zoprox/internal/books"
	"github.com/zoprox/zoprox/internal/vec"
)

// A raceReport is the race's [books.Appraisal] of its leader.
type raceReport struct {
	// Means and Errors have the objective's and then each constraint's, or are empty while there is no estimate.
	Means  []float64 `json:"means" check:"finite"`
	Errors []float64 `json:"errors" check:"finite,count"`
	// Tolerances are those of the constraints.
	Tolerances []float64 `json:"tolerances" check:"finite,count"`

	// Runs counts the leader's. Exact says that they are all of f, and Censored that one is a bound.
	Runs     int  `json:"runs" check:"count"`
	Exact    bool `json:"exact"`
	Censored bool `json:"censored"`
	// Unproven says that they do not show that it keeps the limits.
	Unproven bool `json:"unproven"`

	Noise float64 `json:"noise" check:"finite,count"`
	// Remaining is the most that the models think is left to gain, or +Inf.
	Remaining float64 `json:"remaining"`
	// Gain is that over the start. It is empty, or has its mean and error.
	Gain []float64 `json:"gain" check:"finite"`
}

// Appraise implements [books.Appraiser].
func (r *Race) Appraise() books.Appraisal {
	p := &r.Report
	a := books.Appraisal{Noise: p.Noise, Remaining: math.Inf(1)}
	if r.Stage == stopped {
		a.Obstacle = "The race has no more runs to make, and no setting that it has tried has done better than this one."
	}
	if len(p.Means) == 0 {
		return a
	}
	a.X, a.Value, a.Estimate, a.Uncertainty, a.Remaining = r.Field.Leader, math.NaN(), p.Means[0], p.Errors[0], p.Remaining
	a.Constraints, a.ConstraintErrors, a.Tolerances = p.Means[1:], p.Errors[1:], p.Tolerances
	a.Runs, a.Unproven, a.Censored, a.Gain = p.Runs, p.Unproven, p.Censored, p.Gain
	if p.Exact {
		a.Value = a.Estimate
	}
	return a
}

// report estimates the leader's means from its runs.
func (r *Race) report() {
	f, p := &r.Field, &r.Report
	*p = raceReport{Means: p.Means[:0], Errors: p.Errors[:0], Tolerances: p.Tolerances[:0], Gain: p.Gain[:0], Remaining: math.Inf(1)}
	if len(f.placed) == 0 || f.leader.failing {
		return
	}
	leader, objective := f.leader, &r.surfaces[0]
	for k := range r.surfaces {
		s := &r.surfaces[k]
		mean, err := s.tally(leader).estimate(f.chosen(leader))
		p.Means, p.Errors = append(p.Means, mean), append(p.Errors, err)
		if k > 0 {
			p.Tolerances = append(p.Tolerances, s.tolerance(err))
		}
	}
	p.Runs, p.Unproven = len(leader.runs), !r.keeps(leader)
	p.Exact = f.finite() && p.Runs == r.box.Samples() || !f.seeded() && objective.fixed && p.Runs > 0
	p.Censored = slices.ContainsFunc(leader.runs, func(run int) bool { return f.runs[run].Censored })
	if !p.Exact {
		p.Noise = objective.scatter(&objective.lead)
	}
	if start := f.start; start != leader && !start.failing && len(start.runs) > 0 {
		gain, err := objective.tally(start).less(objective.tally(leader), f.seeded()).estimate(f.chosen(leader))
		p.Gain = append(p.Gain, gain+r.box.Penalty(start.x)-r.box.Penalty(leader.x), err)
	}
	if r.informed() && !p.Unproven {
		p.Remaining = r.Hope
		for _, e := range f.placed {
			p.Remaining = max(p.Remaining, r.hope(&e.outlook))
		}
	}
	if !vec.AllFinite(slices.Concat(p.Means, p.Errors, p.Tolerances, p.Gain, []float64{p.Noise})) {
		*p = raceReport{Remaining: math.Inf(1)}
	}
}

// tolerance is how far outside its limits a constraint's mean, with that error, may be found if the truth is within them.
func (s *surface) tolerance(err float64) float64 {
	if s.narrow() {
		return max(margin*err, s.grain())
	}
	return margin * err
}

// informed reports whether the race has seen enough to say what is left to gain. Draws seldom land on the
// corner of several limits, so on a sum that is left to the local model.
func (r *Race) informed() bool {
	const fairSample = 30
	f, runs := &r.Field, len(r.Field.leader.runs)
	return r.modelled && f.Seen >= survey(r.box.n) && runs >= f.evidence() && max(len(f.Instances), runs) >= min(fairSample, f.most()) &&
		(!f.finite() || len(r.surfaces) == 1)
}

// hope is the most by which a setting may yet turn out better than the leader.
func (r *Race) hope(o *outlook) float64 {
	s := &r.surfaces[0]
	if gain := s.value(s.lead.mean) - s.value(s.lead.mean+o.excess-2*o.doubt); o.within && gain > 0 {
		return gain
	}
	return 0
}

// settled reports whether what remains to gain is far below the noise, and negligible beside what has been gained.
func (p *raceReport) settled() bool {
	const ofNoise, ofGain = 0.01, 1e-3
	bar := math.MaxFloat64
	if len(p.Gain) > 0 {
		bar = ofGain * math.Abs(p.Gain[0])
	}
	if p.Noise > 0 || p.Exact || len(p.Means) > 1 { // or else the seeds have had no effect
		bar = min(bar, ofNoise*p.Noise)
	}
	return len(p.Means) > 0 && p.Remaining <= bar
}

func (p *raceReport) check(constraints int) error {
	if count := len(p.Means); count != 0 && (count != 1+constraints || len(p.Errors) != count || len(p.Tolerances) != constraints) {
		return fmt.Errorf("means: they do not fit errors, tolerances and %d constraints", constraints)
	}
	if len(p.Gain) != 0 && len(p.Gain) != 2 {
		return fmt.Errorf("gain: it has %d entries, not a mean and its error", len(p.Gain))
	}
	return nil
}
