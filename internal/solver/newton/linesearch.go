package newton

import (
	"math"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
)

const (
	// toBoundary is the share of its distance from a bound that a variable may cover in one step.
	toBoundary = 0.99
	// sufficient is the share of the predicted decrease that a step must achieve: Armijo's condition.
	sufficient  = 1e-2
	maxHalvings = 12
	// rounding is the relative error of a sum of costs.
	rounding = 1e-14
)

// merit returns the cost plus the barriers and penalties.
func (s *solver) merit(points []Point) (merit float64) {
	for k := range points {
		at := &s.stages[k]
		merit += points[k].Cost
		for i, excess := range points[k].Excess {
			merit += s.penalty(at, i).value(excess)
		}
		for _, b := range at.bounds {
			merit -= s.barrier * at.Share * math.Log(b.distance(points[k].Variables[s.states:]))
		}
	}
	return merit
}

// rollOut fills the trial points with a share of the step, which leaves the rest of each defect.
func (s *solver) rollOut(share float64) bool {
	n := s.states
	deviation := s.gradient[:n]
	copy(s.trial[0].Variables, s.points[0].Variables[:n])
	for k := range s.stages {
		at := &s.stages[k]
		from, to := &s.points[k], &s.trial[k]
		if inputs := to.Variables[n:]; len(inputs) > 0 {
			for i := range deviation {
				deviation[i] = to.Variables[i] - from.Variables[i]
			}
			copy(inputs, from.Variables[n:])
			dense.Axpy(inputs, share, at.feedforward)
			dense.MulVecAdd(inputs, 1, at.gain, deviation)
			for _, b := range at.bounds {
				least := max((1-toBoundary)*b.distance(from.Variables[n:]), 4*epsilon*math.Abs(b.limit))
				if b.distance(inputs) < least {
					inputs[b.input] = b.limit - b.side*least
				}
			}
		}
		if !s.problem.Evaluate(k, to, from) || !trusted(to.Next, from.Next) {
			return false
		}
		if k+1 < len(s.stages) {
			next := s.trial[k+1].Variables[:n]
			copy(next, to.Next)
			dense.Axpy(next, share-1, at.defect)
		}
	}
	return true
}

// trusted reports whether a state is near enough to the one before for the step to have been foreseen. One that is
// not may have passed a pole of the equations, and owe its cost to that.
func trusted(trial, before []float64) bool {
	const radius = 10
	for i, old := range before {
		if math.Abs(trial[i]-old) > radius*(1+math.Abs(old)) {
			return false
		}
	}
	return true
}

const epsilon = 0x1p-52

// search takes the longest share of the step that lowers the merit function, and returns it, or 0 if none does.
// While there are defects, closing them may cost twice what the model says.
func (s *solver) search(d direction) (share, gain float64) {
	before := s.merit(s.points)
	noise := max(rounding*(math.Abs(before)+s.magnitude), s.allowance()/1000)
	share = d.longest
	if !s.constrained && !s.Kinked {
		// The rollout stops each input short of its bounds, so the few that meet one need not hold back all others.
		share = 1
	}
	for range maxHalvings {
		allowed := sufficient * share * d.slope
		if s.open {
			predicted := share*d.slope + share*share*d.curvature/2
			allowed = predicted + max(math.Abs(predicted), share*defectPrice*s.unit())
		}
		if s.rollOut(share) {
			if rise := s.merit(s.trial) - before; rise <= allowed+noise {
				return share, -rise
			}
		}
		if share > d.longest {
			share = d.longest
		} else {
			share /= 2
		}
	}
	return 0, 0
}

// defectPrice is the rise of the merit function, relative to the cost, that closing all defects may always take.
const defectPrice = 0.1

// negligible is a defect that is no larger than the error of evaluating a stage.
const negligible = 1e-12

// accept moves to the trial points, and the multipliers to their predictions.
func (s *solver) accept(share float64) {
	s.points, s.trial = s.trial, s.points
	s.open = false
	for k := range s.stages {
		at := &s.stages[k]
		for i := range at.defect {
			at.defect[i] *= 1 - share
			if math.Abs(at.defect[i]) < negligible {
				at.defect[i] = 0
			}
			s.open = s.open || at.defect[i] != 0
		}
		for i, old := range at.multipliers {
			at.multipliers[i] = old + share*(at.predicted[i]-old)
			if !at.isEquality(i) {
				at.multipliers[i] = max(at.predicted[i], (1-toBoundary)*old)
			}
		}
		for i := range at.bounds {
			b := &at.bounds[i]
			b.multiplier = max(at.predictedBounds[i], (1-toBoundary)*b.multiplier)
		}
	}
	s.measure()
}
