package storage

// The arrays of a run that has a Law.
const (
	// LawNumbers holds the law itself. Its first number tells the layout of the others.
	LawNumbers Array = "law"
	// LawSamples holds the optima that the law of a region was built from, for later solves. A checkpoint may have it too.
	LawSamples Array = "law-samples"
)

// Law describes the feedback law of a run that was solved to an accuracy.
type Law struct {
	// Samples counts the optimal trajectories that it was built from.
	Samples int `msgpack:"samples"`
	// Checked counts the other initial states from which its closed loop was run on the full model. If it is 0, so are the measures below.
	Checked int `msgpack:"checked"`
	// The excesses are the closed loop's cost over the optimum, relative to that. DisturbedExcess is the worst after a later disturbance.
	MedianExcess    float64 `msgpack:"median_excess"`
	WorstExcess     float64 `msgpack:"worst_excess"`
	DisturbedExcess float64 `msgpack:"disturbed_excess"`
	// Violation is the worst of any constraint.
	Violation float64 `msgpack:"violation"`
	// Shortfall says why the law's accuracy was not reached. It is empty if it was, or if no region was asked for.
	Shortfall string `msgpack:"shortfall"`
	// Tick, unless 0, is the time between the calls that the law is meant for.
	Tick float64 `msgpack:"tick"`
}
