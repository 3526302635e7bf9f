package record

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/optimum"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// addLaw adds a result's law, if it has one, to a run with an Answer.
func addLaw(run *storage.Run, arrays *storage.Arrays, result *optimum.Result) {
	if result.Law == nil {
		return
	}
	arrays.AddFloats(storage.LawNumbers, 0, result.Law.Encode())
	l := &storage.Law{Samples: 1, Tick: result.Law.Tick}
	run.Answer.Law = l
	c := result.Check
	if c == nil {
		return
	}
	l.Samples = max(c.Samples, 1)
	l.Checked = c.Checked
	l.MedianExcess = c.Median
	l.WorstExcess = c.Worst
	l.DisturbedExcess = c.Disturbed
	l.Violation = c.Violation
	l.Shortfall = c.Shortfall
	if c.Shortfall != "" {
		run.Notes = append(run.Notes, fmt.Sprintf("the law's accuracy %g was not reached: %s", run.Answer.LawAccuracy, c.Shortfall))
	}
	run.Notes = append(run.Notes, c.Notes...)
	addLawSamples(arrays, result.Samples)
}

// HasLaw reports whether a run has a feedback law.
func HasLaw(run *storage.Run) bool { return run.Answer != nil && run.Answer.Law != nil }

// ReadLaw returns a run's law. Unless sensors is 0, the law reads only so many values of a state.
func ReadLaw(ctx context.Context, store *storage.Store, run *storage.Run, sensors int) (*law.Law, error) {
	if !HasLaw(run) {
		return nil, usage.Errorf("run %.12s has no feedback law; solve with --accuracy, and with --spread for a region", run.ID)
	}
	numbers, err := Read(ctx, store, func(r *storage.Reader) ([]float64, error) { return r.Floats(run.ID, storage.LawNumbers, 0, 0, -1) })
	if err != nil {
		return nil, err
	}
	l, err := law.Decode(numbers)
	if err != nil {
		return nil, fmt.Errorf("%w: in run %.12s, %w; solve it again with --force", storage.ErrDamaged, run.ID, err)
	}
	const maxSensors = 1000
	most := min(len(l.Inputs), maxSensors)
	switch {
	case sensors == 0:
		return l, nil
	case sensors < 0 || sensors > most:
		return nil, usage.Errorf("--sensors can't be %d; give 1 to %d, or leave it out to read the whole state", sensors, most)
	}
	return l.WithSensors(sensors), nil
}

// PlaceName names a position in a user's state, such as "y at x1 = 0.25". Elements count from 1, as in a problem file.
func PlaceName(m *model.Model, at int) string {
	field := m.Fields[slices.IndexFunc(m.Fields, func(f model.Field) bool { return f.Start <= at && at < f.Start+f.Size })]
	coordinates := make([]string, len(m.Axes))
	points := 1
	for i, axis := range slices.Backward(m.Axes) {
		coordinates[i] = fmt.Sprintf("x%d = %.6g", i+1, axis.Low+axis.Spacing*float64((at-field.Start)/points%axis.Points))
		points *= axis.Points
	}
	switch field.Size {
	case 1:
		return field.Name
	case points:
		return field.Name + " at " + strings.Join(coordinates, ", ")
	}
	return fmt.Sprintf("%s[%d]", field.Name, 1+at-field.Start)
}

// Spreads returns the unknowns of each expression.
func Spreads(p *problem.Problem, expressions []string) (spreads [][]float64, err error) {
	for _, expression := range expressions {
		field, err := p.Field(expression, 0)
		if err != nil {
			return nil, fmt.Errorf("--spread %q: %w", expression, err)
		}
		spread := p.Model().Unknowns(field)
		if !slices.ContainsFunc(spread, func(v float64) bool { return v != 0 }) {
			return nil, usage.Errorf("--spread %q is 0 wherever the state is free; give a direction in which the initial state may differ", expression)
		}
		spreads = append(spreads, spread)
	}
	return spreads, nil
}

// addLawSamples writes each sample as its numbers of intervals and of controls, its state, its times and its controls.
func addLawSamples(arrays *storage.Arrays, samples []optimum.Sample) {
	var parts [][]float64
	for _, s := range samples {
		parts = append(parts, []float64{float64(len(s.Controls)), float64(len(s.Controls[0]))}, s.State, s.Times)
		parts = append(parts, s.Controls...)
	}
	arrays.AddFloats(storage.LawSamples, 0, parts...)
}

// readLawSamples undoes addLawSamples for a run or a checkpoint. Samples only save work, so those that are missing or damaged are none.
func readLawSamples(r *storage.Reader, id string, unknowns int) (samples []optimum.Sample) {
	numbers, err := r.Floats(id, storage.LawSamples, 0, 0, -1)
	for err == nil && len(numbers) > 2 {
		length := 2 + float64(unknowns) + 1 + numbers[0]*(1+numbers[1])
		if !(numbers[0] >= 1 && numbers[1] >= 1 && length <= float64(len(numbers))) {
			return nil
		}
		intervals := int(numbers[0])
		schedule := numbers[2+unknowns : int(length)]
		controls := slices.Collect(slices.Chunk(schedule[intervals+1:], int(numbers[1])))
		samples = append(samples, optimum.Sample{State: numbers[2:][:unknowns], Schedule: refine.Schedule{Times: schedule[:intervals+1], Controls: controls}})
		numbers = numbers[int(length):]
	}
	return samples
}

// samplesOf is what the checkpoint of a law's samples is stored under. They serve any region and accuracy of the problem.
func samplesOf(run *storage.Run) string {
	return fmt.Sprint(run.Problem, " samples ", run.Answer.SamplingTime)
}

// OfferSamples saves the samples of a run's law so far, if the checkpoint interval has passed.
func (d *Drafts) OfferSamples(ctx context.Context, run *storage.Run, samples []optimum.Sample) {
	const defaultSampleInterval = time.Second
	if time.Since(d.saved) < cmp.Or(d.resources.CheckpointInterval, defaultSampleInterval) {
		return
	}
	var arrays storage.Arrays
	addLawSamples(&arrays, samples)
	err := d.store.PutCheckpoint(ctx, &storage.Checkpoint{Header: d.of, Of: samplesOf(run), To: 1}, &arrays)
	if err != nil && ctx.Err() == nil {
		settings.Tell(d.resources.Note, fmt.Sprintf("no checkpoint was written: %v", err))
	}
	d.saved = time.Now()
}

// DropSamples removes the checkpoint of the samples, once the run holds them.
func (d *Drafts) DropSamples(ctx context.Context, run *storage.Run) error {
	return d.store.DropCheckpoints(ctx, samplesOf(run))
}

// KnownSamples returns those of an interrupted solve of a run's problem, or else of its stored run that has the most.
func KnownSamples(ctx context.Context, store *storage.Store, run *storage.Run, m *model.Model) ([]optimum.Sample, error) {
	return Read(ctx, store, func(r *storage.Reader) ([]optimum.Sample, error) {
		saved, err := r.Checkpoints(samplesOf(run))
		if err == nil && len(saved) > 0 {
			return readLawSamples(r, saved[0].ID, len(m.Initial)), nil
		}
		runs, err := r.RunsOf(run.Problem)
		if err != nil && !errors.Is(err, storage.ErrNotFound) {
			return nil, err
		}
		runs = slices.DeleteFunc(runs, func(other *storage.Run) bool {
			return !HasLaw(other) || other.Answer.SamplingTime != run.Answer.SamplingTime
		})
		if len(runs) == 0 {
			return nil, nil
		}
		richest := slices.MaxFunc(runs, func(a, b *storage.Run) int { return cmp.Compare(a.Answer.Law.Samples, b.Answer.Law.Samples) })
		return readLawSamples(r, richest.ID, len(m.Initial)), nil
	})
}
