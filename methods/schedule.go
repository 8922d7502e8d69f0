package methods

import (
	"cmp"
	"math"
)

// A Schedule gives a step, a radius or a tolerance for each iteration k = 0, 1, …:
//
//	max(Floor, Initial · (1 + k/Delay)^−Power · Ratio^k)
//
// The zero Schedule is the default of the option that holds it. Any other with no
// Initial starts where that default does.
type Schedule struct {
	Initial float64 `json:"initial" help:"value at iteration 0; default that of the option"`
	Power   float64 `json:"power" help:"decay as (1 + k/delay)^-power; default 0"`
	Delay   float64 `json:"delay" help:"iterations over which power decay sets in; default 1"`
	Ratio   float64 `json:"ratio" help:"factor for each iteration, at most 1; default 1"`
	Floor   float64 `json:"floor" help:"least value; default 0"`
}

// Constant returns the schedule that is always v.
func Constant(v float64) Schedule { return Schedule{Initial: v} }

// PowerDecay returns the schedule initial/(k+1)^power.
func PowerDecay(initial, power float64) Schedule { return Schedule{Initial: initial, Power: power} }

// Geometric returns the schedule initial·ratio^k.
func Geometric(initial, ratio float64) Schedule { return Schedule{Initial: initial, Ratio: ratio} }

// resolve checks the option of that name, and fills in its default.
func (s Schedule) resolve(name string, standard Schedule) (Schedule, error) {
	if s == (Schedule{}) {
		return standard, nil
	}
	err := cmp.Or(
		inRange(name+".initial", s.Initial, largest),
		inRange(name+".power", s.Power, largest),
		inRange(name+".delay", s.Delay, largest),
		inRange(name+".ratio", s.Ratio, 1),
		inRange(name+".floor", s.Floor, largest),
	)
	s.Initial = cmp.Or(s.Initial, standard.Initial)
	return s, err
}

// at returns the value at iteration k, which is positive.
func (s *Schedule) at(k int) float64 {
	v := s.Initial
	if s.Power != 0 {
		age := 1 + float64(k)/cmp.Or(s.Delay, 1)
		if s.Power == 0.5 { // the usual case, at a fraction of the cost
			v /= math.Sqrt(age)
		} else {
			v /= math.Pow(age, s.Power)
		}
	}
	if s.Ratio != 0 {
		v *= math.Pow(s.Ratio, float64(k))
	}
	return max(v, s.Floor, 1/largest)
}
