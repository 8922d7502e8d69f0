package problems

import (
	"errors"
	"fmt"
	"slices"
)

// ErrNoData says that cases were left out for want of their data sets.
var ErrNoData = errors.New("there is no folder of data sets")

// Family returns the cases of a family:
//
//	smooth       Moré and Wild's 53 sums of squares, from more-wild.json in the folder
//	noisy        those, with random and with deterministic noise of 0.1%
//	fits         NIST's 27 regressions from both starts, from nist/ in the folder
//	lab          experiments and random simulators, with heavy noise and a fixed budget
//	wide         searches of a whole box: tuning-tables.json in the folder, and functions with several minima
//	choices      tuning with named choices and conditions: tables/ in the folder, and two functions
//	instances    one setting for many instances, with a fixed budget: tables/ in the folder
//	fronts       several objectives: two of those tables, and two functions
//	dense        logistic regression with a weak l1 penalty
//	sparse       the same with a strong penalty, and the lasso
//	bounded      valleys, ellipsoids and a curve fit, in boxes
//	rough        three of those with values rounded, noisy or lost
//	residuals    smooth and fits, beside peers that were told the residuals
//	kinks        the residuals of smooth under the l1 norm and the largest size, told as one number
//	losses       the same, told as residuals with their loss
//	constrained  problems whose constraints are outputs of the simulation
//
// With no folder, it returns the cases that need none, and [ErrNoData] if there
// are others. Logistic regression also needs the reader of [FamilyWith].
func Family(name, folder string) ([]Case, error) { return FamilyWith(name, folder, nil) }

// FamilyWith is [Family] with a reader for the data sets of logistic regression.
func FamilyWith(name, folder string, read Reader) ([]Case, error) {
	sets := dataSets{folder, read}
	switch name {
	case "smooth":
		return smooth(folder)
	case "noisy":
		return noisy(folder)
	case "fits":
		return fits(folder)
	case "lab":
		return lab()
	case "wide":
		return wide(folder)
	case "choices":
		return choices(folder)
	case "instances":
		return instances(folder)
	case "fronts":
		return fronts(folder)
	case "dense":
		return sets.dense()
	case "sparse":
		return sets.sparse()
	case "bounded":
		return bounded()
	case "rough":
		return sets.rough()
	case "residuals":
		return residuals(folder)
	case "kinks":
		return kinked(name, folder, false, 1e-3)
	case "losses":
		return kinked(name, folder, true, 1e-5)
	case "constrained":
		return constrained()
	}
	return nil, fmt.Errorf("there is no family %q", name)
}

func residuals(folder string) ([]Case, error) {
	sums, err := smooth(folder)
	if err != nil {
		return nil, err
	}
	regressions, err := fits(folder)
	if err != nil {
		return nil, err
	}
	cases := slices.Concat(sums, regressions)
	for i := range cases {
		cases[i].Problem.Residuals = len(cases[i].Residuals(cases[i].Problem.X0))
	}
	return cases, quotePeers("residuals", cases)
}

// closingGaps completes a family whose cases are solved when tau of the gap is left.
func closingGaps(family string, cases []Case, tau float64) ([]Case, error) {
	if err := quotePeers(family, cases); err != nil {
		return nil, err
	}
	for i := range cases {
		cases[i].closeGap(tau)
	}
	return cases, nil
}
