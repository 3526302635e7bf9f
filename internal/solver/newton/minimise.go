package newton

import (
	"context"
	"errors"
	"math"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
)

// Options say how far the iteration starts from the optimum, and how near it must come.
type Options struct {
	// Tolerance bounds the cost's distance from the minimum, relative to the cost or to Floor, if that is larger.
	Tolerance, Floor float64
	// Feasibility bounds the violation of each constraint.
	Feasibility float64
	// Slack is about how far the start's cost lies above the minimum. It sets the first barrier.
	Slack float64
	// Margin is the least distance from a bound at which an input starts.
	Margin float64
	// Compliance is the inverse of the first penalty on a violation; a Result's serves a nearby problem.
	Compliance float64
	// Bottom is the cost below which there is taken to be no minimum.
	Bottom        float64
	MaxIterations int
	// Kinked says that the quadratic model holds only nearby, as where kinks have been rounded off.
	Kinked bool
}

// Status tells how an iteration ended.
type Status int

// The ways to end. A Stalled iteration found no better point, as at a kink, or ran out of iterations.
const (
	Converged Status = iota
	Stalled
	Infeasible
	Unbounded
)

// Result is the last iterate.
type Result struct {
	Status Status
	Points []Point
	Cost   float64
	// Gap estimates how far Cost is from the minimum, and Violation is the worst of any constraint.
	Gap, Violation float64
	// Defect is the largest difference between a stage's next state and the one that follows it.
	Defect float64
	// For each stage: the derivative of the later cost by its next state, its constraints' multipliers,
	// and the derivative of its best inputs by its state.
	Costates, Multipliers [][]float64
	Gains                 []dense.Matrix
	Compliance            float64
	Iterations            int
	// solver has the derivatives that Expansions needs.
	solver *solver
}

// ErrStart tells that a stage is not defined at the start.
var ErrStart = errors.New("the equations are not defined along the first guess")

// stage is a Stage with all that the iteration knows of it.
type stage struct {
	Stage
	Derivatives
	bounds []bound
	// defect is this stage's next state minus the following stage's state.
	defect, costate []float64
	// The constraints' multipliers: the iterates, the augmented Lagrangian's estimates, and the step's predictions.
	multipliers, estimates, predicted []float64
	predictedBounds                   []float64
	models, boundModels               []quadratic
	meritGradient, feedforward        []float64
	gain                              dense.Matrix
}

func (at *stage) isEquality(i int) bool { return i >= at.Constraints-at.Equalities }

type solver struct {
	Options
	problem       Problem
	states        int
	stages        []stage
	points, trial []Point
	// constrained says that a stage has constraints besides its bounds.
	constrained bool
	// open says that there are defects.
	open bool
	// swept says that the start has had its derivatives and its sweep, and no step has been taken.
	swept bool
	// cost is the sum of the stages' costs, and magnitude that of their sizes.
	cost, magnitude, violation float64
	// penalties is the size of those on the violations.
	penalties float64
	// barrier is mu, and barriers the sum of the shares that it is multiplied by.
	barrier, barriers    float64
	damping, lastDamping float64
	// settled is the violation at the last update of the estimates, and stuck counts those that didn't lower it.
	settled float64
	stuck   int
	// idle counts the steps in a row that gained next to nothing.
	idle int
	// polishing counts the steps that were taken only for the multipliers' sake.
	polishing int
	// expanded, unless nil, takes each stage's part of a sweep.
	expanded []Expansion

	valueHessian                                        dense.Matrix
	valueGradient, gradient, hessian, product, weighted []float64
}

// Minimise iterates from the variables of the start, whose first state is fixed, and takes over its memory.
// The multipliers of the stages' constraints may be nil.
func Minimise(ctx context.Context, p Problem, start []Point, multipliers [][]float64, o Options) (*Result, error) {
	s := newSolver(p, start, o)
	if !s.begin(multipliers) {
		return nil, ErrStart
	}
	result := &Result{Status: Stalled, Gap: math.Inf(1), solver: s}
	for ; result.Iterations < o.MaxIterations; result.Iterations++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if s.iterate(result) {
			break
		}
	}
	s.report(result)
	return result, nil
}

func newSolver(p Problem, start []Point, o Options) *solver {
	n := len(start[0].Next)
	shapes := p.Stages()
	s := &solver{
		Options: o, problem: p, states: n, points: start, trial: NewPoints(shapes, n), settled: math.Inf(1),
		stages: make([]stage, len(shapes)), valueHessian: dense.New(n, n), valueGradient: make([]float64, n),
	}
	var size, constraints int
	for k, shape := range shapes {
		s.stages[k] = newStage(shape, n)
		s.barriers += shape.Share * float64(len(s.stages[k].bounds)+shape.Constraints-shape.Equalities)
		size = max(size, n+len(shape.Low))
		constraints = max(constraints, shape.Constraints)
	}
	s.constrained = constraints > 0
	s.gradient = make([]float64, size)
	s.hessian = make([]float64, size*size)
	s.product = make([]float64, n*size)
	s.weighted = make([]float64, constraints*size)
	return s
}

func newStage(shape Stage, states int) stage {
	bounds := boundsOf(shape)
	inputs := len(shape.Low)
	return stage{
		Stage:           shape,
		Derivatives:     NewDerivatives(shape, states),
		bounds:          bounds,
		defect:          make([]float64, states),
		costate:         make([]float64, states),
		multipliers:     make([]float64, shape.Constraints),
		estimates:       make([]float64, shape.Constraints),
		predicted:       make([]float64, shape.Constraints),
		predictedBounds: make([]float64, len(bounds)),
		models:          make([]quadratic, shape.Constraints),
		boundModels:     make([]quadratic, len(bounds)),
		meritGradient:   make([]float64, states+inputs),
		feedforward:     make([]float64, inputs),
		gain:            dense.New(inputs, states),
	}
}

// begin evaluates the start, and sets the first barrier, multipliers and gains.
func (s *solver) begin(multipliers [][]float64) bool {
	s.moveInside()
	for k := range s.points {
		if !s.problem.Evaluate(k, &s.points[k], &s.points[k]) {
			return false
		}
		if k+1 == len(s.points) {
			break
		}
		for i, next := range s.points[k].Next {
			s.stages[k].defect[i] = next - s.points[k+1].Variables[i]
			s.open = s.open || s.stages[k].defect[i] != 0
		}
	}
	s.measure()
	s.barrier = max(s.Slack/max(s.barriers, 1), s.lastBarrier())
	for k := range s.stages {
		at := &s.stages[k]
		if multipliers != nil {
			copy(at.estimates, multipliers[k])
		}
		for i, excess := range s.points[k].Excess {
			at.multipliers[i] = at.estimates[i]
			if !at.isEquality(i) {
				at.multipliers[i] = max(at.estimates[i], s.barrier*at.Share/max(-excess, 1e-2))
			}
		}
		for i := range at.bounds {
			b := &at.bounds[i]
			b.multiplier = s.barrier * at.Share / b.distance(s.points[k].Variables[s.states:])
		}
	}
	s.swept = s.differentiateAndSweep()
	if s.swept {
		return true
	}
	if !s.differentiate(false) {
		return false
	}
	_, ok := s.direct()
	s.damping = 0
	s.lastDamping = 0
	return ok
}

// moveInside keeps the inputs off their bounds.
func (s *solver) moveInside() {
	for k := range s.stages {
		at := &s.stages[k]
		inputs := s.points[k].Variables[s.states:]
		for _, b := range at.bounds {
			least := s.Margin * min(1, at.High[b.input]-at.Low[b.input])
			if b.distance(inputs) < least {
				inputs[b.input] = b.limit - b.side*least
			}
		}
	}
}

func (s *solver) measure() {
	s.cost = 0
	s.magnitude = 0
	s.violation = 0
	s.penalties = 0
	for k := range s.points {
		s.cost += s.points[k].Cost
		s.magnitude += math.Abs(s.points[k].Cost)
		for i, excess := range s.points[k].Excess {
			if s.stages[k].isEquality(i) {
				excess = math.Abs(excess)
			}
			s.violation = max(s.violation, excess)
			if excess > 0 {
				s.penalties += excess * excess * s.stages[k].Share / s.Compliance
			}
		}
	}
}

// unit returns the size of the merit function.
func (s *solver) unit() float64 { return max(s.magnitude, s.penalties, s.Floor) }

// allowance returns the error that the cost may have.
func (s *solver) allowance() float64 {
	return max(s.Tolerance*max(math.Abs(s.cost), s.Floor), 10*rounding*s.magnitude)
}

// lastBarrier returns the mu whose bias of the cost, at most mu a barrier, is within half the allowance.
func (s *solver) lastBarrier() float64 { return s.allowance() / 2 / max(s.barriers, 1) }

func (s *solver) penalty(at *stage, i int) penalty {
	return penalty{at.isEquality(i), s.barrier * at.Share, s.Compliance / at.Share, at.estimates[i]}
}

// iterate takes one step, and reports whether the iteration is over.
func (s *solver) iterate(result *Result) (over bool) {
	d, ok := s.nextDirection()
	if ok && s.damping > 0 && s.centred(d) {
		// Damping shortens the step, which must not pass for convergence.
		s.damping = 0
		s.lastDamping = 0
		d, ok = s.direct()
	}
	if !ok {
		return true
	}
	if !s.open {
		result.Gap = math.Abs(d.slope)/2 + s.barrier*s.barriers + s.priceOfViolation()
	}
	if stalled := s.idle >= maxIdle; stalled || s.centred(d) {
		feasible := s.violation <= s.Feasibility
		switch {
		case feasible && result.Gap <= s.allowance() && (s.dualsSettled() || s.polishing >= maxPolishing):
			result.Status = Converged
			return true
		case feasible && result.Gap <= s.allowance():
			s.polishing++
		case feasible && stalled && s.barrier <= 2*s.lastBarrier():
			return true
		case !s.tighten():
			result.Status = Infeasible
			return true
		}
		if d, ok = s.direct(); !ok {
			return true
		}
	}
	if !s.step(d) {
		return true
	}
	if s.cost < s.Bottom {
		result.Status = Unbounded
		return true
	}
	return false
}

// nextDirection finds the Newton step at a new point.
func (s *solver) nextDirection() (d direction, ok bool) {
	if s.swept {
		s.swept = false
		d = s.predict()
		if !math.IsNaN(d.slope + d.curvature) {
			return d, true
		}
	}
	if !s.differentiate(true) {
		return d, false
	}
	return s.direct()
}

const maxPolishing = 15

// dualsSettled reports whether the step would hardly change the constraints' multipliers. Under a stiff penalty
// they may be far off though the cost is not.
func (s *solver) dualsSettled() bool {
	var change, size float64
	for k := range s.stages {
		at := &s.stages[k]
		for i, multiplier := range at.multipliers {
			change += math.Abs(at.predicted[i] - multiplier)
			size += math.Abs(multiplier)
		}
	}
	return change <= math.Sqrt(s.Tolerance)*size+s.allowance()
}

// centred reports whether the step would gain too little to be worth taking at the present barrier.
func (s *solver) centred(d direction) bool { return !s.open && -d.slope/2 <= s.enough() }

func (s *solver) enough() float64 { return max(s.allowance()/4, s.barrier*s.barriers) }

// maxIdle is the number of steps in a row without progress after which the iterate is taken as it is.
const maxIdle = 6

// step moves along the direction or, if that gains nothing, along more damped ones. It reports whether it moved.
func (s *solver) step(d direction) bool {
	share, gain := s.search(d)
	for share == 0 {
		s.damping = max(s.damping, 1e-4*s.unit()) * dampingFactor
		s.raiseDamping()
		var ok bool
		if d, ok = s.direct(); !ok {
			return false
		}
		share, gain = s.search(d)
	}
	s.idle++
	if s.open || gain > s.enough()/100 {
		s.idle = 0
	}
	s.accept(share)
	switch {
	case share >= d.longest:
		s.lowerDamping()
	case share < d.longest/4:
		s.damping = max(s.damping, 1e-6*s.unit())
		s.raiseDamping()
	}
	return true
}

// priceOfViolation returns the first-order change of the cost if the violated constraints were met.
func (s *solver) priceOfViolation() (price float64) {
	for k := range s.stages {
		at := &s.stages[k]
		for i, excess := range s.points[k].Excess {
			if at.isEquality(i) || excess > 0 {
				price += math.Abs(at.predicted[i] * excess)
			}
		}
	}
	return price
}

const (
	barrierFactor    = 10
	complianceFactor = 10
	// minCompliance, times the inverse of the cost, keeps the Riccati sweep accurate.
	minCompliance = 1e-13
	// maxStuck is the number of updates in a row without less violation after which a problem is infeasible.
	maxStuck = 6
)

// tighten updates the estimates of the multipliers, lowers the barrier, and raises the penalty if the violation
// falls too slowly. It reports false if the violation has stopped falling.
func (s *solver) tighten() bool {
	violated := s.violation > s.Feasibility || s.priceOfViolation() > s.allowance()/4
	if violated && s.violation > s.settled/10 {
		s.Compliance = max(s.Compliance/complianceFactor, min(s.Compliance, minCompliance/max(s.magnitude, s.Floor)))
	}
	s.stuck++
	if s.violation <= s.Feasibility || s.violation < 0.9*s.settled {
		s.stuck = 0
	}
	s.settled = s.violation
	s.idle = 0
	for k := range s.stages {
		at := &s.stages[k]
		for i, predicted := range at.predicted {
			at.estimates[i] = predicted
			if !at.isEquality(i) {
				at.estimates[i] = max(predicted, 0)
			}
		}
	}
	s.barrier = max(s.barrier/barrierFactor, min(s.barrier, s.lastBarrier()))
	return s.stuck < maxStuck
}

func (s *solver) report(result *Result) {
	result.Points = s.points
	result.Cost = s.cost
	result.Violation = s.violation
	result.Compliance = s.Compliance
	for k := range s.stages {
		at := &s.stages[k]
		result.Costates = append(result.Costates, at.costate)
		result.Multipliers = append(result.Multipliers, at.multipliers)
		result.Gains = append(result.Gains, at.gain)
		for _, defect := range at.defect {
			result.Defect = max(result.Defect, math.Abs(defect))
		}
	}
}
