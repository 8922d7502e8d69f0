package asktell

// A Status says whether a run has stopped, and why. Its value is a stable name.
type Status string

// The statuses. [Machine.SetOptions] can revive a run with TargetReached,
// ToleranceReached, MaxEvaluations or MaxIterations; the later ones are final,
// short of [Machine.Revise].
const (
	Running          Status = "running"
	TargetReached    Status = "target_reached"    // the value is as good as Options.Target
	ToleranceReached Status = "tolerance_reached" // less than Options.Tolerance is expected to remain
	MaxEvaluations   Status = "max_evaluations"   // the next batch would pass the budget
	MaxIterations    Status = "max_iterations"    // the iteration limit is reached
	Converged        Status = "converged"         // a local optimum, to the method's tolerance
	Stalled          Status = "stalled"           // noise, rounding or roughness in f hides further progress
	Flat             Status = "flat"              // f showed no change
	Diverged         Status = "diverged"          // points or values grew without bound
	Failed           Status = "failed"            // evaluations kept failing
	Infeasible       Status = "infeasible"        // no point keeps the constraints, and the violation is locally least
	Fixed            Status = "fixed"             // the bounds leave no variable free
	Faulty           Status = "faulty"            // the method broke the contract of State
)

// String returns the status's name.
func (s Status) String() string { return string(s) }

// Advice says in a sentence or two what the status means and what to change.
func (s Status) Advice() string {
	switch s {
	case Running:
		return "The run is waiting for the values of its open queries."
	case TargetReached:
		return "The target is reached; set a better one, or none, to go on."
	case ToleranceReached:
		return "Less than the tolerance is expected to remain; lower it to go on."
	case MaxEvaluations:
		return "The budget of evaluations is spent; raise it to go on."
	case MaxIterations:
		return "The limit on iterations is reached; raise it to go on."
	case Converged:
		return "No nearby point is better; to look for another optimum, start elsewhere."
	case Stalled:
		return "Noise, rounding or roughness in f hides any further progress; evaluate it more precisely to get closer."
	case Flat:
		return "The probes saw no change in f; check that it depends on x and keeps its digits, or give a larger scale or radius."
	case Diverged:
		return "Points or values grew without bound; add bounds or a penalty, check the sign of f, or take a smaller step."
	case Failed:
		return "Evaluations kept failing; mend their cause or bound the variables away from it, and revise the run."
	case Infeasible:
		return "No point was found that keeps the constraints, and this one breaks them least; loosen them, or start elsewhere."
	case Fixed:
		return "Equal bounds fix every variable; widen some to have something to optimise."
	case Faulty:
		return "The method asked for an impossible batch, or gave an impossible outcome; mend its Batch or Advance."
	}
	return "The status is unknown."
}

// final reports whether s ends a run for good.
func (s Status) final() bool {
	switch s {
	case Converged, Stalled, Flat, Diverged, Failed, Infeasible, Fixed, Faulty:
		return true
	}
	return false
}

// verdict decides, between batches, whether the run goes on.
func (m *Machine) verdict() Status {
	o, b := &m.options, &m.books
	switch {
	case o.Target != nil && m.attained() <= m.problem.signed(*o.Target) && m.admissible():
		return TargetReached
	case b.Stop != "" && len(m.problem.Constraints) > 0:
		return m.constrained(Status(b.Stop))
	case b.Stop != "":
		return Status(b.Stop)
	case o.Tolerance > 0 && m.within(o.Tolerance) && m.admissible():
		return ToleranceReached
	case o.MaxIterations != 0 && b.Iterations >= o.MaxIterations:
		return MaxIterations
	case !m.affords(m.needed()):
		return MaxEvaluations
	}
	return Running
}

// within reports whether the method has shown that less than a tolerance remains.
func (m *Machine) within(tolerance float64) bool {
	a := m.appraise()
	return a.Remaining < tolerance && !a.Provisional
}
