package record

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/optimum"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/solver/scale"
	"github.com/hjbdb/hjbdb/internal/solver/search"
	"github.com/hjbdb/hjbdb/storage"
)

// AddAnswer completes a run, whose Answer holds what was asked for, from a result, and adds its arrays.
func AddAnswer(run *storage.Run, arrays *storage.Arrays, m *model.Model, result *optimum.Result) {
	run.Cost = result.Cost
	run.Notes = result.Notes
	a := run.Answer
	a.Intervals = len(result.Controls)
	a.Horizon = result.Horizon()
	e := result.Error
	a.Error = storage.Errors{Total: e.Total(), Control: e.Control, Reduction: e.Reduction, Integration: e.Integration}
	a.Reached = result.Reached
	a.Shortfall = result.Shortfall
	a.Minima = result.Minima
	a.LowerBound = result.LowerBound
	a.Rank = result.Rank
	constraints := slices.Concat(m.Path, m.Terminal)
	for i, c := range result.Constraints {
		a.Constraints = append(a.Constraints, storage.Constraint{Text: constraints[i].Text, Violation: c.Violation, Multiplier: c.Multiplier, Active: c.Active})
	}
	a.Anchored = result.States != nil
	arrays.AddFloats(storage.Anchors, 0, result.States...)
	addSchedule(arrays, &result.Answer)
	addLaw(run, arrays, result)
	addSampling(run, arrays, result.Sampling)
	addSearch(run, arrays, m, result.Search)
}

func addSchedule(arrays *storage.Arrays, a *optimum.Answer) {
	arrays.AddFloats(storage.Times, 0, a.Times)
	arrays.AddFloats(storage.Controls, 0, a.Controls...)
	arrays.AddFloats(storage.StepEnds, 0, a.Steps)
}

// readSchedule reads the times and controls of a run or a checkpoint.
func readSchedule(r *storage.Reader, id string) (refine.Schedule, error) {
	times, timesErr := r.Floats(id, storage.Times, 0, 0, -1)
	values, valuesErr := r.Floats(id, storage.Controls, 0, 0, -1)
	if err := cmp.Or(timesErr, valuesErr); err != nil {
		return refine.Schedule{}, err
	}
	intervals := len(times) - 1
	if intervals < 1 || len(values) == 0 || len(values)%intervals != 0 {
		return refine.Schedule{}, fmt.Errorf("%w: the control of %.12s does not fit its times; solve it again with --force", storage.ErrDamaged, id)
	}
	return refine.Schedule{Times: times, Controls: slices.Collect(slices.Chunk(values, len(values)/intervals))}, nil
}

// readStart undoes addSchedule, for an answer with these minima.
func readStart(r *storage.Reader, id string, minima []float64) (*optimum.Answer, error) {
	schedule, err := readSchedule(r, id)
	if err != nil {
		return nil, err
	}
	steps, err := r.Floats(id, storage.StepEnds, 0, 0, -1)
	if err == nil && len(minima) == 0 {
		err = fmt.Errorf("%w: the control of %.12s has no cost; solve it again with --force", storage.ErrDamaged, id)
	}
	if err != nil {
		return nil, err
	}
	return &optimum.Answer{Schedule: schedule, Steps: steps, Cost: minima[0], Minima: minima}, nil
}

// Start reads a run's answer as the start of another solve.
func Start(ctx context.Context, store *storage.Store, run *storage.Run) (*optimum.Answer, error) {
	return Read(ctx, store, func(r *storage.Reader) (*optimum.Answer, error) { return readStart(r, run.ID, run.Answer.Minima) })
}

// Earlier reads the units and the first basis of a run on a reduced model and, if withLaw is set, its control and its law.
func Earlier(ctx context.Context, store *storage.Store, m *model.Model, run *storage.Run, withLaw bool) (*optimum.Earlier, error) {
	space, err := Read(ctx, store, func(r *storage.Reader) (*search.Space, error) { return readSpace(r, m, run) })
	if err != nil {
		return nil, err
	}
	earlier := &optimum.Earlier{Space: *space}
	if !withLaw {
		return earlier, nil
	}
	earlier.Control, err = Read(ctx, store, func(r *storage.Reader) (refine.Schedule, error) { return readSchedule(r, run.ID) })
	if err != nil {
		return nil, err
	}
	earlier.Law, err = ReadLaw(ctx, store, run, 0)
	return earlier, err
}

// addSearch makes the search tree the run's tree.
func addSearch(run *storage.Run, arrays *storage.Arrays, m *model.Model, s *search.Search) {
	run.Answer.Search = storage.Search{CostSize: s.Outputs.Cost, ConstraintSizes: s.Outputs.Constraints, SoftPath: s.SoftPath}
	arrays.AddFloats(storage.Units, 0, s.Units)
	length := len(m.Initial)
	if s.Modes != nil {
		_, run.Rank = s.Modes.Dims()
		length = run.Rank
		AddModes(arrays, storage.Modes, m, s.Modes)
		run.Reduction = AddOperators(arrays, m, s.Operators)
	}
	t := settings.Tree{
		Dt: s.Dt, Steps: s.Steps, Controls: s.Choices, ControlCount: mostValues(s.Choices), Noises: len(m.Noise), Scheme: s.Scheme,
		Prune: s.Prune, MaxWidth: s.Width, MergeOrder: settings.OrderCheapest, MergeScope: settings.ScopeLevel,
	}
	if s.Tree == nil {
		run.Tree = t.Record(nil)
		run.Keep = settings.KeepPath
		run.Value = math.Inf(1)
		return
	}
	SetTree(run, arrays, t, s.Tree)
	run.Memory = len(s.Tree.Levels[0].States[0]) - length
}

// mostValues returns the largest number of distinct values that one control takes in the choices.
func mostValues(choices [][]float64) (most int) {
	for i := range choices[0] {
		distinct := map[float64]bool{}
		for _, choice := range choices {
			distinct[choice[i]] = true
		}
		most = max(most, len(distinct))
	}
	return most
}

// readSpace undoes addSearch, but for the tree.
func readSpace(r *storage.Reader, m *model.Model, run *storage.Run) (space *search.Space, err error) {
	s := run.Answer.Search
	space = &search.Space{Outputs: scale.Outputs{Cost: s.CostSize, Constraints: s.ConstraintSizes}, SoftPath: s.SoftPath}
	space.Units, err = r.Floats(run.ID, storage.Units, 0, 0, len(m.Initial))
	if err != nil || run.Rank == 0 {
		return space, err
	}
	space.Modes, err = readModes(r, m, run.ID, run.Rank)
	if err != nil {
		return nil, err
	}
	space.Operators, err = Operators(r, m, run.ID, run.Reduction)
	return space, err
}
