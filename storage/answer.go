package storage

import "time"

// The arrays of a run that has an Answer. Snapshots of the kind "probe" have Times too.
const (
	// Times holds the N+1 ends of the control's intervals, and Controls the value of each control on each interval.
	Times    Array = "times"
	Controls Array = "controls"
	// StepEnds holds the ends of the integration steps that the cost was found with.
	StepEnds Array = "step-ends"
	// Anchors holds the unknowns at each of the Times, if the run is Anchored.
	Anchors Array = "anchors"
	// Units holds the unit of each unknown in the search tree.
	Units Array = "units"
)

// Answer describes the control of a run that was solved to an accuracy. The run's Cost is that control's,
// on the full model and in continuous time.
type Answer struct {
	// Accuracy was asked for, relative to the cost. SamplingTime is 0 unless it fixed the intervals.
	Accuracy     float64 `msgpack:"accuracy"`
	SamplingTime float64 `msgpack:"sampling_time"`
	Intervals    int     `msgpack:"intervals"`
	// Horizon is the final time.
	Horizon float64 `msgpack:"horizon"`
	Error   Errors  `msgpack:"error"`
	// Reached says that the total error is within the accuracy, and the constraints are met. If not, Shortfall says why.
	Reached   bool   `msgpack:"reached"`
	Shortfall string `msgpack:"shortfall"`
	// TimeLimit is the one that ended the work, or 0 if none did. MaxMemory is the limit that was given, or 0.
	TimeLimit time.Duration `msgpack:"time_limit"`
	MaxMemory int64         `msgpack:"max_memory"`
	// Minima are the costs of the distinct local minima that were found, the best first.
	Minima []float64 `msgpack:"minima"`
	// LowerBound is nil unless the problem is provably convex.
	LowerBound *float64 `msgpack:"lower_bound"`
	// Constraints has an element for each path constraint, and then for each final one.
	Constraints []Constraint `msgpack:"constraints"`
	// Anchored says that the system is too unstable for the control alone to give its states, so these are stored.
	Anchored bool `msgpack:"anchored"`
	// Rank is that of the last basis that the control was refined on, or 0 if there was none.
	Rank   int    `msgpack:"rank"`
	Search Search `msgpack:"search"`
	// Spreads are the expressions that span the region of the law, and LawAccuracy is the excess that was asked of it.
	Spreads     []string `msgpack:"spreads,omitempty"`
	LawAccuracy float64  `msgpack:"law_accuracy,omitempty"`
	// Law is nil if the run has none.
	Law *Law `msgpack:"law,omitempty"`
}

// Errors are estimates, relative to the cost. Control is due to the intervals and the optimiser.
type Errors struct {
	Total       float64 `msgpack:"total"`
	Control     float64 `msgpack:"control"`
	Reduction   float64 `msgpack:"reduction"`
	Integration float64 `msgpack:"integration"`
}

// Constraint tells how a constraint bears on an answer.
type Constraint struct {
	Text string `msgpack:"text"`
	// Violation is the worst, at any time.
	Violation float64 `msgpack:"violation"`
	// Multiplier is the fall of the cost for each unit by which the constraint is relaxed, at all times and points.
	Multiplier float64 `msgpack:"multiplier"`
	// Active lists the stretches of time in which the constraint holds the control back.
	Active [][2]float64 `msgpack:"active"`
}

// Search holds what turns a problem into the system of its search tree, besides the run's Units, Modes and Operators.
type Search struct {
	// CostSize and ConstraintSizes say how much the cost and each constraint vary. They weigh the penalties.
	CostSize        float64   `msgpack:"cost_size"`
	ConstraintSizes []float64 `msgpack:"constraint_sizes"`
	// SoftPath says that the path constraints are penalised, since no path of the tree met them.
	SoftPath bool `msgpack:"soft_path"`
}

// Audit tells what the control of a tree's path does on the full model, in continuous time.
type Audit struct {
	// TrueCost is +Inf if the equations have no finite solution under the control.
	TrueCost float64 `msgpack:"true_cost"`
	// Violation is the worst of any constraint, at any time, and Violated is that constraint's text.
	Violation float64 `msgpack:"violation"`
	Violated  string  `msgpack:"violated"`
	// Gain is the share of the cost that a few steps of descent over continuous controls save.
	Gain float64 `msgpack:"gain"`
}

// gotFurther reports whether a run came nearer to its accuracy than another with its id, which missed it.
func gotFurther(run, other *Run) bool {
	a := run.Answer
	b := other.Answer
	if a == nil || b == nil {
		return false
	}
	if b.Reached {
		return a.Reached && b.TimeLimit > 0 && a.TimeLimit == 0 // the other's law was cut short
	}
	return a.Reached || a.Error.Total < b.Error.Total
}
