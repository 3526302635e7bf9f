package optimum

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/newton"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/solver/search"
)

// ErrInfiniteCost is matched by the error of an infinite horizon on which every control that was found costs ever more.
var ErrInfiniteCost = errors.New("no control gives a finite cost")

// horizons solves an infinite horizon as a finite one, which grows until what lies beyond it is within the accuracy.
type horizons struct {
	Options
	model   *model.Model
	horizon float64
	// tail is nil until a steady state is found.
	tail *tail
	// search is the first one. Only its tree belongs to the model as it was stated, without a tail.
	search *search.Search
	// settled is nil until a job has left little beyond its horizon. Later ones start from it.
	settled *job
}

// tailShare is the share of the accuracy that the cost beyond the horizon may take.
const tailShare = 0.25

func solveEndless(ctx context.Context, m *model.Model, o Options) (*Result, error) {
	h := &horizons{Options: o, model: m, horizon: firstHorizon(m)}
	h.Start = nil
	h.Checkpoint = nil
	h.Snapshots = nil
	h.Full = false
	rough := max(o.Accuracy, screening)
	if _, _, err := h.grow(ctx, m.Initial, rough, tailShare*o.Accuracy/2); err != nil {
		return nil, err
	}
	for _, sign := range []float64{1, -1}[:2*min(len(o.Region.Spreads), 1)] {
		corner := slices.Clone(m.Initial)
		for _, spread := range o.Region.Spreads {
			floats.AddScaled(corner, sign, spread)
		}
		if _, _, err := h.grow(ctx, corner, rough, o.Region.Accuracy/100); err != nil {
			return nil, fmt.Errorf("from a corner of the region, %w", err)
		}
	}
	j, result, err := h.grow(ctx, m.Initial, (1-tailShare)*o.Accuracy, tailShare*o.Accuracy)
	if err != nil {
		return nil, err
	}
	result.Search = h.search
	result.LowerBound = nil
	result.Enrichment = nil
	result.Error.Integration += j.beyond()
	if result.Reached && result.Error.Total() > o.Accuracy {
		result.Reached = false
		result.Shortfall = fmt.Sprintf("the cost beyond t = %.4g falls too slowly; add a discount", h.horizon)
	}
	if h.tail != nil && h.tail.note != "" {
		result.Notes = append(result.Notes, h.tail.note)
	}
	return result, j.addLaw(ctx, result)
}

// firstHorizon returns a few times the time in which the initial rate of change itself changes.
func firstHorizon(m *model.Model) float64 {
	const multiple = 3
	n := len(m.Initial)
	pattern, entries := graph.Jacobian(graph.Spread(m.Rate, n), n)
	slopes := graph.Eval(entries, m.Initial, 0, restingControl(m))
	// A smooth vector's image tells the slow rates, where a norm of the Jacobian would tell the stiff ones.
	var rates []float64
	for i := range n {
		rate := math.Abs(floats.Sum(slopes[pattern.Start[i]:pattern.Start[i+1]]))
		if m.Mass != nil {
			_, masses := m.Mass.Row(i)
			rate /= math.Abs(floats.Sum(masses))
		}
		if rate > 1e-9*floats.Norm(slopes[pattern.Start[i]:pattern.Start[i+1]], 1) && !math.IsInf(rate, 0) {
			rates = append(rates, rate)
		}
	}
	rate := m.Discount
	if 2*len(rates) >= n {
		slices.Sort(rates)
		rate = max(rate, rates[len(rates)/2])
	}
	if rate == 0 {
		return multiple
	}
	return multiple / rate
}

// grow solves from a state on ever longer horizons, until the relative error of ending there is within the tolerance.
func (h *horizons) grow(ctx context.Context, initial []float64, accuracy, tolerance float64) (*job, *Result, error) {
	const factor, maxRounds, patience, manySteps = 2, 30, 10, 600
	const little = 0.1
	least := math.Inf(1)
	idle := 0
	var before *Result
	for round := 1; ; round++ {
		j := h.job(initial, accuracy)
		result, err := j.answer(ctx)
		if h.settled != nil && (err != nil || !result.Reached) && ctx.Err() == nil && !h.late() {
			h.settled = nil
			j = h.job(initial, accuracy)
			result, err = j.answer(ctx)
		}
		_, infeasible := errors.AsType[*InfeasibleError](err)
		if err != nil && idle > 0 && !infeasible && ctx.Err() == nil && !errors.Is(err, ErrTimeLimit) && !errors.Is(err, ErrUnbounded) {
			return nil, nil, h.infinite(before)
		}
		if err != nil {
			return nil, nil, err
		}
		if h.search == nil {
			h.search = result.Search
		}
		beyond := j.beyond()
		if beyond < little && !hasListed(h.model) && slices.Equal(initial, h.model.Initial) {
			h.settled = j
		}
		if h.tail == nil || beyond > tolerance {
			found := j.findTail()
			first := found != nil && h.tail == nil
			if found != nil {
				h.tail = found
			}
			if first {
				continue
			}
		}
		if beyond <= tolerance || round >= maxRounds {
			return j, result, nil
		}
		idle++
		if beyond < 0.7*least && beyond < 0.2 {
			least = beyond
			idle = 0
		}
		exploded := before != nil && math.Abs(result.Cost) > 1e4*math.Abs(before.Cost)
		if idle >= patience || idle >= 3 && (exploded || len(result.Steps) > manySteps) {
			return nil, nil, h.infinite(result)
		}
		before = result
		growth := float64(factor)
		if beyond < little { // it falls about exponentially
			growth = min(max(1.1*math.Log(tolerance)/math.Log(beyond), 1.25), 2*factor)
		}
		h.horizon *= growth
	}
}

func (h *horizons) late() bool { return !h.Deadline.IsZero() && time.Now().After(h.Deadline) }

func (h *horizons) infinite(last *Result) error {
	if last.Cost < 0 {
		return fmt.Errorf("%w: up to t = %.4g it is %.4g, and it goes on falling; add a discount", ErrUnbounded, last.Horizon(), last.Cost)
	}
	return fmt.Errorf("%w: the least that was found for a horizon of %.4g is %.4g, and it keeps growing with the horizon; "+
		"add or raise the discount, make the running cost 0 at a steady state, or widen the controls' ranges", ErrInfiniteCost, last.Horizon(), last.Cost)
}

// job returns the job of the present horizon and tail.
func (h *horizons) job(initial []float64, accuracy float64) *job {
	if h.SamplingTime > 0 {
		h.horizon = h.SamplingTime * math.Ceil(h.horizon/h.SamplingTime-1e-9)
	}
	finite := *h.model
	finite.Initial = initial
	finite.Horizon = h.horizon
	if h.tail != nil {
		finite.Final = h.tail.value
	}
	j := &job{Options: h.Options, model: &finite, endless: true, tail: h.tail, shorter: h.settled}
	j.Accuracy = accuracy
	return j
}

// extend refines the shorter job's optimum, which stays at its last state and control for the rest of the horizon.
func (j *job) extend(ctx context.Context) (*refinement, error) {
	const intervals = 16
	old := j.shorter
	t := old.winner.last.check.comparison.Replayed
	j.search = old.search
	j.shorter = nil // the chain of jobs must not stay in memory
	curve := func(time float64) []float64 {
		return j.basis.project(j.units.Scaled(j.model, old.units.Unscaled(old.model, t.StateAt(time))))
	}
	known := j.scaledSchedule(old.unscaled(t.Schedule()))
	schedule := refine.Schedule{}
	for k := 0; k < len(known.Controls); k += 1 + len(known.Controls)/(2*intervals) {
		schedule.Times = append(schedule.Times, known.Times[k])
	}
	step := j.model.Horizon / intervals
	for time := known.Horizon(); time < j.model.Horizon-step/4; time += step {
		schedule.Times = append(schedule.Times, time)
	}
	for _, time := range schedule.Times {
		schedule.Controls = append(schedule.Controls, known.At(time))
	}
	schedule.Times = append(schedule.Times, j.model.Horizon)
	stated := j.formulation(nil)
	p := stated(j.basis.system)
	start := p.Lay(schedule, nil, curve)
	start.Cost = t.Cost
	r := j.newRefinement(stated, j.basis, p, start)
	err := r.converge(ctx, j.Accuracy, true)
	if r.last == nil {
		return nil, cmp.Or(err, newton.ErrStart)
	}
	return r, err
}

// beyond estimates the relative error of ending at the horizon. With a tail, that is its whole quadratic part.
// Without one, it is the cost of the horizon's second half, which bounds the rest if that falls geometrically.
func (j *job) beyond() (share float64) {
	it := j.winner.last
	t := it.check.comparison.Replayed
	if j.tail != nil {
		x := j.units.Unscaled(j.model, t.StateAt(t.Horizon()))
		return math.Exp(-j.model.Discount*t.Horizon()) * graph.Eval(j.tail.quadratic, x, 0, nil)[0] / it.size
	}
	for _, step := range t.Since(t.Horizon() / 2).Steps {
		share += math.Abs(step.Cost) / it.size
	}
	return share
}
