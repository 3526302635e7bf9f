package refine

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/radau"
)

// Simulator integrates a model in continuous time and in its own units, under any control. It serves one goroutine.
type Simulator struct {
	*Problem
	tolerance  float64
	equations  *radau.Equations
	integrator radau.Integrator
	ending     *graph.Tape
}

// NewSimulator returns a simulator whose steps each err by at most the tolerance, relative to the size of each
// state and of the cost. With an infinite tolerance, a step is only cut where it fails.
func NewSimulator(m *model.Model, tolerance float64) *Simulator {
	p := ProblemOf(m, m.System())
	e := p.equations(p.flow(excesses(p.Path)...), min(tolerance/30, 1e-5))
	e.Groups = Groups(m)
	e.Floor = math.SmallestNonzeroFloat64
	ending, _ := p.ending()
	return &Simulator{p, tolerance, e, newIntegrator(e), graph.NewTape(ending, e.Unknowns, e.Controls, 0)}
}

// Fork returns a simulator of the same model for another goroutine.
func (s *Simulator) Fork() *Simulator {
	return &Simulator{s.Problem, s.tolerance, s.equations, s.integrator.Fork(), s.ending.Fork()}
}

// Groups ends the runs of a model's unknowns that share a unit: a field on the grid, a long vector, or else each element.
func Groups(m *model.Model) (ends []int) {
	const longVector = 32
	points := 1
	for _, axis := range m.Axes {
		points *= axis.Points
	}
	done := 0
	for _, field := range m.Fields {
		end, _ := slices.BinarySearch(m.Free, int32(field.Start+field.Size))
		for ; done+1 < end && field.Size != points && field.Size <= longVector; done++ {
			ends = append(ends, done+1)
		}
		if end > done {
			ends = append(ends, end)
			done = end
		}
	}
	if done < len(m.Initial) { // a reduced model has no fields
		ends = append(ends, len(m.Initial))
	}
	return ends
}

// ProblemOf returns a system with the times of a model.
func ProblemOf(m *model.Model, system *model.System) *Problem {
	return &Problem{System: system, Horizon: m.Horizon, MinHorizon: m.MinHorizon, Breaks: m.Breaks}
}

// Simulate follows a schedule from the state x at its first time, and shows each step to visit. It returns the cost,
// discounted to time 0, and the final cost and terminal excesses. Its error may be a *BreakdownError.
func (s *Simulator) Simulate(ctx context.Context, schedule Schedule, x []float64, visit func(*radau.Step)) (cost float64, ending []float64, err error) {
	run := simulation{Simulator: s, x: x, visit: visit, sizes: make([]float64, len(s.equations.Groups)), length: math.Inf(1)}
	var before []float64
	for k, control := range schedule.Controls {
		begin, end := schedule.Times[k], schedule.Times[k+1]
		if k > 0 || begin == 0 {
			run.cost += s.switchCost(before, control, begin)
		}
		for _, stop := range append(s.breaksWithin(begin, end), end) {
			if err := run.advance(ctx, begin, stop, control); err != nil {
				return 0, nil, err
			}
			begin = stop
		}
		before = control
	}
	ending = slices.Clone(s.ending.Value(run.x, schedule.Horizon(), before))
	if !dense.Finite(ending[0]) {
		return 0, nil, &BreakdownError{schedule.Horizon()}
	}
	return run.cost + ending[0], ending, nil
}

func (p *Problem) breaksWithin(begin, end float64) []float64 {
	near := sameTime * p.Horizon
	first, _ := slices.BinarySearch(p.Breaks, begin+near)
	last, _ := slices.BinarySearch(p.Breaks, end-near)
	return slices.Clone(p.Breaks[first:max(first, last)])
}

// simulation is one call of Simulate.
type simulation struct {
	*Simulator
	visit func(*radau.Step)
	x     []float64
	cost  float64
	// sizes holds the largest norm so far of each group of unknowns, and spent the sum of the sizes of the steps' costs.
	sizes []float64
	spent float64
	// length is that of the next step to try.
	length float64
}

// advance integrates from begin to end, in steps that are that stretch's halves, quarters and so on.
func (r *simulation) advance(ctx context.Context, begin, end float64, control []float64) error {
	const maxHalvings, maxAttempts = 30, 20000
	halvings := min(max(0, int(math.Ceil(math.Log2((end-begin)/min(r.length, end-begin))-1e-9))), maxHalvings)
	// done counts the steps of the present length that have been taken.
	for done, attempts := 0, 0; done < 1<<halvings; attempts++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		length := math.Ldexp(end-begin, -halvings)
		from := begin + float64(done)*length
		misfit := r.try(from, min(from+length, end), control, halvings == maxHalvings)
		switch {
		case attempts == maxAttempts, misfit > 1 && halvings == maxHalvings:
			return &BreakdownError{from}
		case misfit > 1:
			halvings++
			done *= 2
		default:
			done++
			r.length = length
			if misfit < 0.05 {
				r.length *= 2
			}
			if misfit < 0.05 && done%2 == 0 {
				halvings--
				done /= 2
			}
		}
	}
	return nil
}

// try takes a step whole and in halves, and returns their difference in units of the tolerance. If that is at most 1,
// or the step can't be shortened and only has a solution, it keeps the halves.
func (r *simulation) try(begin, end float64, control []float64, shortest bool) (misfit float64) {
	whole := Step{Step: r.equations.NewStep(begin, end, control, r.x)}
	if !r.integrator.Take(&whole.Step) {
		return math.Inf(1)
	}
	if math.IsInf(r.tolerance, 1) {
		r.keep(&whole)
		return 0
	}
	first, second := whole.halves()
	parts, ok := appendTaken(nil, first, r.equations, r.integrator, 0)
	if ok {
		second.startAt(parts[0].To())
		parts, ok = appendTaken(parts, second, r.equations, r.integrator, 0)
	}
	if !ok {
		return math.Inf(1)
	}
	cost := parts[0].Cost + parts[1].Cost
	// A cost or a state that starts from 0 has no size yet, so its present rate stands for the whole horizon's.
	ahead := math.Sqrt(r.Horizon / (end - begin))
	if cost != whole.Cost {
		misfit = math.Abs(cost-whole.Cost) / (r.spent + ahead*math.Abs(cost))
	}
	start := 0
	for g, stop := range r.equations.Groups {
		to := parts[1].To()[start:stop]
		r.sizes[g] = max(r.sizes[g], floats.Norm(to, 2))
		if distance := floats.Distance(to, whole.To()[start:stop], 2); distance > 0 {
			misfit = max(misfit, distance/r.sizes[g])
		}
		start = stop
	}
	if misfit /= r.tolerance; misfit > 1 && !shortest {
		return misfit
	}
	r.keep(&parts[0])
	r.keep(&parts[1])
	return min(misfit, 1)
}

func (r *simulation) keep(step *Step) {
	r.x = step.To()
	r.cost += step.Cost
	r.spent += math.Abs(step.Cost)
	if r.visit != nil {
		r.visit(&step.Step)
	}
}
