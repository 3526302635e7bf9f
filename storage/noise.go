package storage

// The arrays of a run of a problem with noise.
const (
	// Probabilities holds that of each of the Links of a tree that has Noises.
	Probabilities Array = "probabilities"
	// ControlBands and StateBands hold, in the levels 0 and 1, the 5% and the 95% quantiles of the closed loop of a run that has an
	// Answer: of the controls on each interval, and of the states at each of the Times. Its Controls and Anchors are the means.
	ControlBands Array = "control-bands"
	StateBands   Array = "state-bands"
)

// Sampling tells how the expected cost of a run with noise was found. The run's Cost is the mean of the samples.
type Sampling struct {
	Samples int `msgpack:"samples"`
	// CostError is the standard error of the cost.
	CostError float64 `msgpack:"cost_error"`
	// Steps is the most time steps that a sample took.
	Steps int `msgpack:"steps"`
	// Ignoring is the expected cost of the law that is optimal without the noise. It is nil if there is no such law, or if the run has no Answer.
	Ignoring *float64 `msgpack:"ignoring"`
}

// Outcomes returns the number of a node's children under one control: 1 without noise, and else the child for
// the noises at 0 and then two for each noise, above and below 0.
func (t *Tree) Outcomes() int { return 2*t.Noises + 1 }

// Branches returns the number of a node's links: the Outcomes of each of the Controls in turn.
func (t *Tree) Branches() int { return len(t.Controls) * t.Outcomes() }
