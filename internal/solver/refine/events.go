package refine

import (
	"context"
	"errors"
	"math"
)

// Start is where a closed loop begins.
type Start struct {
	Time  float64
	State []float64
	// Control is the one in force. If it is nil, the controls' Initial values are.
	Control []float64
}

// errChatter tells of a rule that asks to be called without end.
var errChatter = errors.New("the closed loop switches without end")

// Obey follows a rule that says how long each of its controls is to be held. No step is longer than longest.
// To spare memory, the result has no states if the plant has a Basis.
func (p *Plant) Obey(ctx context.Context, from Start, longest float64, decide func(time float64, x []float64) (control []float64, until float64)) (*Trajectory, error) {
	const callsPerStep = 50
	near := sameTime * p.Horizon
	s := &steering{Plant: p, x: from.State, control: from.Control}
	for time := from.Time; time < p.Horizon-near; {
		if float64(len(s.steered.Steps)) > callsPerStep*(p.Horizon/longest+float64(len(p.Breaks))) {
			return nil, errChatter
		}
		control, until := decide(time, s.x)
		until = min(until, p.Horizon)
		if err := s.hold(ctx, time, until, longest, control); err != nil {
			return nil, err
		}
		time = until
	}
	return s.finish(p.Horizon)
}

// stepEnds divides a stretch at the breaks, and each part into equal steps that are no longer than longest.
func (p *Problem) stepEnds(begin, end, longest float64) (ends []float64) {
	for _, stop := range append(p.breaksWithin(begin, end), end) {
		parts := max(math.Ceil((stop-begin)/longest-1e-6), 1)
		for left := parts - 1; left >= 0; left-- {
			ends = append(ends, stop-left*(stop-begin)/parts)
		}
		begin = stop
	}
	return ends
}

// Cells returns the ends of stretches that cover the horizon and hold no break, each no longer than longest.
// With a sampling time, they are its intervals.
func (p *Problem) Cells(longest float64) []float64 {
	if p.SamplingTime == 0 {
		return append([]float64{0}, p.stepEnds(0, p.Horizon, longest)...)
	}
	var ends []float64
	for k := 0.0; k*p.SamplingTime < p.Horizon*(1-sameTime); k++ {
		ends = append(ends, k*p.SamplingTime)
	}
	return append(ends, p.Horizon)
}
