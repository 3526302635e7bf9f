package stochastic

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
)

// Problem is what a Sweep solves. Its system may have at most 48 unknowns.
type Problem struct {
	*Scheme
	Mesh  Mesh
	Cloud Cloud
	// Bumps is the number of Gaussians that a value has, unless a quadratic fits it exactly.
	Bumps int
	// Choices are controls from which the minimum is sought, and Amplitudes the sizes of the changes that matter.
	Choices    [][]float64
	Amplitudes []float64
	// Trusted are the controls with the ranges that they keep to unless the values are quadratic. An error of the fit could
	// else draw them ever further, and grow by that.
	Trusted []model.Control
	// Tolerance is the cost that the minimisations may miss over the whole horizon.
	Tolerance float64
	Threads   int
}

// Solution holds the value function at each time of a mesh.
type Solution struct {
	// Value is that of the initial state.
	Value float64
	// Quadratic says that no value needed any bumps.
	Quadratic bool

	problem *Problem
	// controls have the ranges that were kept to.
	controls []model.Control
	mesh     Mesh
	values   []*value
	stages   []*stage
	// points holds the states that each epoch's values were fitted at.
	points [Epochs][][]float64
}

func (s *Solution) rank() int { return len(s.problem.Initial) }

var errNotQuadratic = errors.New("a value is not quadratic")

// Sweep solves Bellman's equation from the final time back to 0. This is fitted value iteration, in the form
// that regresses the new value and takes the expectation of the old one by quadrature, so no sampling error enters it.
func Sweep(ctx context.Context, p *Problem) (*Solution, error) {
	exact := *p
	exact.Tolerance = 0
	s, err := sweep(ctx, &exact, 0)
	if errors.Is(err, errNotQuadratic) {
		return sweep(ctx, p, p.Bumps)
	}
	return s, err
}

// sweeper holds a sweep's present epoch.
type sweeper struct {
	*Solution
	backups    []*backup
	bumps      int
	spreads    []float64
	regression *regression
	low, high  []float64
	// minimisers holds the last best control at each of the regression's points, and targets its value.
	minimisers [][]float64
	targets    []float64
}

func sweep(ctx context.Context, p *Problem, bumps int) (*Solution, error) {
	// Newton's method follows one minimum, so the choices are tried again after so many steps.
	const scanEvery = 8
	steps := p.Mesh.Steps()
	controls := p.Trusted
	if bumps == 0 {
		controls = p.Controls
	}
	s := &sweeper{
		Solution: &Solution{Quadratic: bumps == 0, problem: p, controls: controls, mesh: p.Mesh, values: make([]*value, steps+1), stages: make([]*stage, steps)},
		backups:  newWorkers(p.Threads, func() *backup { return newBackup(p, controls) }), bumps: bumps, spreads: p.Cloud.spreads(),
	}
	for n := steps - 1; n >= 0; n-- {
		begins := p.Mesh.endsEpoch(n + 1)
		if begins {
			if err := s.beginEpoch(p.Mesh.epoch(n)); err != nil {
				return nil, err
			}
		}
		if n == steps-1 {
			if err := s.fitFinal(); err != nil {
				return nil, err
			}
		}
		var choices [][]float64
		if begins || n%scanEvery == 0 || p.hasListed() {
			choices = p.Choices
		}
		if err := s.stepBack(ctx, n, choices); err != nil {
			return nil, err
		}
	}
	b := s.backups[0]
	b.stage = s.stages[0]
	s.Value = b.minimise(p.Initial, p.plainControl(), p.Choices)
	return s.Solution, nil
}

func (p *Problem) hasListed() bool {
	for _, c := range p.Controls {
		if c.Values != nil {
			return true
		}
	}
	return false
}

// plainControl returns a copy of a middling choice.
func (p *Problem) plainControl() []float64 { return slices.Clone(p.Choices[len(p.Choices)/2]) }

// beginEpoch draws the points of an epoch, where the equations are defined, and prepares the regression.
func (s *sweeper) beginEpoch(epoch int) (err error) {
	const pointsEach, fewest, attemptsEach = 3, 300, 10
	p := s.problem
	count := max(pointsEach*featureCount(s.rank(), s.bumps), fewest)
	random := rand.New(rand.NewPCG(1, uint64(epoch)))
	time := p.horizon * (float64(epoch) + 0.5) / Epochs
	equations := graph.Concat(p.outputs, p.Final)
	var points [][]float64
	for attempt := 0; len(points) < count; attempt++ {
		if attempt == attemptsEach*count {
			return fmt.Errorf("%w: they are undefined at most states near t = %.3g", ErrBreakdown, time)
		}
		z := p.Cloud.draw(random, epoch, s.spreads)
		defined := func(u []float64) bool { return dense.Finite(floats.Sum(graph.Eval(equations, z, time, u))) }
		if defined(p.plainControl()) || slices.ContainsFunc(p.Choices, defined) {
			points = append(points, z)
		}
	}
	s.regression, err = newRegression(points, s.bumps)
	if err != nil {
		return err
	}
	points = s.regression.points
	s.points[epoch] = points
	s.targets = make([]float64, len(points))
	s.minimisers = nil
	for range points {
		s.minimisers = append(s.minimisers, p.plainControl())
	}
	s.trust(points)
	return nil
}

// trust sets the bounds on the successors: the points' box, and as much again on each side, but no less than a
// share of its longest side. A quadratic is trusted everywhere.
func (s *sweeper) trust(points [][]float64) {
	s.low = slices.Clone(points[0])
	s.high = slices.Clone(points[0])
	for _, z := range points {
		for i := range z {
			s.low[i] = min(s.low[i], z[i])
			s.high[i] = max(s.high[i], z[i])
		}
	}
	const share = 0.1
	least := share * floats.Distance(s.high, s.low, math.Inf(1))
	if s.Quadratic {
		least = math.Inf(1)
	}
	for i := range s.low {
		extent := max(s.high[i]-s.low[i], least)
		s.low[i] -= extent
		s.high[i] += extent
	}
}

func (s *sweeper) fitFinal() error {
	p := s.problem
	for i, z := range s.regression.points {
		s.targets[i] = graph.Eval(p.Final, z, p.horizon, s.minimisers[i])[0]
	}
	return s.fit(p.Mesh.Steps())
}

// fit sets the value at time n from the targets.
func (s *sweeper) fit(n int) error {
	const roundOff = 1e-6
	v, misfit := s.regression.fit(s.targets, s.values[min(n+1, s.mesh.Steps())])
	s.values[n] = v
	switch {
	case !dense.Finite(misfit):
		return fmt.Errorf("%w: the value is not finite at t = %.3g", ErrBreakdown, s.mesh[n])
	case s.Quadratic && misfit > roundOff:
		return errNotQuadratic
	}
	return nil
}

func (s *sweeper) stepBack(ctx context.Context, n int, choices [][]float64) error {
	const chunk = 32
	p := s.problem
	f, err := p.factors(p.Mesh, n)
	if err != nil {
		return err
	}
	h := p.Mesh.length(n)
	s.stages[n] = &stage{
		time: p.Mesh.middle(n), length: h, weight: h * math.Exp(-p.Discount*h/2), discount: math.Exp(-p.Discount * h),
		inverse: f.inverse, next: s.values[n+1], low: s.low, high: s.high,
	}
	points := s.regression.points
	err = each(ctx, s.backups, (len(points)+chunk-1)/chunk, func(b *backup, task int) error {
		b.stage = s.stages[n]
		for i := task * chunk; i < min((task+1)*chunk, len(points)); i++ {
			s.targets[i] = b.minimise(points[i], s.minimisers[i], choices)
			if !dense.Finite(s.targets[i]) { // the equations are undefined at this time
				s.targets[i] = b.evaluator.value(b.next, points[i], b.slope)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return s.fit(n)
}
