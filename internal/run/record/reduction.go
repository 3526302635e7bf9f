package record

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/reduce/pod"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// pieceFloats bounds the numbers that are read from the store in one call.
const pieceFloats = 1 << 20

// SampleBytes returns the memory of one snapshot, with the lists that lead to it.
func SampleBytes(m *model.Model) int64 {
	const lists = 200
	return 9*int64(len(m.Free)) + lists // the allocator rounds up by as much as an eighth
}

// Samples reads the unknowns of stored snapshot sets.
func Samples(r *storage.Reader, m *model.Model, ids ...string) (samples []reduce.Sample, err error) {
	for _, id := range ids {
		set, err := r.Snapshots(id)
		if err != nil {
			return nil, err
		}
		count := set.Tree.Nodes()
		task := fmt.Sprintf("reading the %d snapshots %.12s", count, id)
		if err := budget.Fit(task, SampleBytes(m)*int64(count), "make a basis from fewer with `hjbdb offline`"); err != nil {
			return nil, err
		}
		piece := max(1, pieceFloats/set.Dimension)
		for level, size := range set.Tree.LevelSizes {
			for first := 0; first < size; first += piece {
				part, err := readSamples(r, m, set, level, first, min(piece, size-first))
				if err != nil {
					return nil, err
				}
				samples = append(samples, part...)
			}
		}
	}
	return samples, nil
}

// readSamples reads so many snapshots of a level, from the first on.
func readSamples(r *storage.Reader, m *model.Model, set *storage.Snapshots, level, first, count int) ([]reduce.Sample, error) {
	d := set.Dimension
	states, err := r.Floats(set.ID, storage.States, level, first*d, count*d)
	times := slices.Repeat([]float64{float64(level) * set.Tree.Dt}, count)
	if err == nil && set.Kind == settings.SnapshotsProbe {
		times, err = r.Floats(set.ID, storage.Times, level, first, count)
	}
	if err != nil {
		return nil, err
	}
	samples := make([]reduce.Sample, count)
	for i := range samples {
		samples[i] = reduce.Sample{X: m.Unknowns(states[i*d:][:d]), Time: times[i]}
	}
	return samples, nil
}

// ReduceOptions returns the DEIM options of a basis, within the memory that its snapshots leave.
func ReduceOptions(s storage.BasisSettings, samples []reduce.Sample, r settings.Resources) reduce.Options {
	left := settings.Memory(r)
	for _, sample := range samples {
		left -= 8 * int64(len(sample.X))
	}
	return reduce.Options{
		Method: s.DEIM, Rank: s.DEIMRank, Energy: s.Energy, Squares: s.Criterion == settings.CriterionSquares,
		Threads: r.Threads, MaxMemory: budget.Within(max(1, left)),
	}
}

// AdviseOnMemory adds the next step to the error of a reduction that would pass its memory, and passes any other on.
func AdviseOnMemory(err error) error {
	if _, full := errors.AsType[*pod.MemoryError](err); !full {
		return err
	}
	return fmt.Errorf("the reduction %w: %w; take fewer snapshots with a larger --offline-dt or --offline-prune (in `offline`, --dt or --prune), lower --rank, or raise --max-memory", budget.ErrMemory, err)
}

// AddModes adds vectors of unknowns as an array with one row for each element of a state.
func AddModes(a *storage.Arrays, name storage.Array, m *model.Model, modes *mat.Dense) {
	_, rank := modes.Dims()
	rows := make([]float64, len(m.Offset)*rank)
	for i, at := range m.Free {
		copy(rows[int(at)*rank:], modes.RawRowView(i))
	}
	a.AddFloats(name, 0, rows)
}

// rankTolerance is the singular value, relative to the first, below which a direction counts as lost.
const rankTolerance = 1e-8

// Modes reads a basis on the unknowns of m. If it is foreign, from other dynamics whose boundary may
// differ, its left singular vectors on those unknowns take its place, and it may lose rank.
func Modes(r *storage.Reader, m *model.Model, b *storage.Basis, foreign bool) (*mat.Dense, error) {
	modes, err := readModes(r, m, b.ID, b.Rank)
	if err != nil || !foreign {
		return modes, err
	}
	var svd mat.SVD
	var left mat.Dense
	if !svd.Factorize(modes, mat.SVDThin) || svd.Rank(rankTolerance) == 0 {
		return nil, usage.Errorf("basis %.12s is zero wherever this problem's state is free; make a new one with `hjbdb offline`", b.ID)
	}
	svd.UTo(&left)
	return mat.DenseCopyOf(left.Slice(0, len(m.Free), 0, svd.Rank(rankTolerance))), nil
}

// readModes undoes AddModes.
func readModes(r *storage.Reader, m *model.Model, id string, rank int) (*mat.Dense, error) {
	rows, err := r.Floats(id, storage.Modes, 0, 0, len(m.Offset)*rank)
	if err != nil {
		return nil, err
	}
	modes := mat.NewDense(len(m.Free), rank, nil)
	for i, at := range m.Free {
		modes.SetRow(i, rows[int(at)*rank:][:rank])
	}
	return modes, nil
}

// AddOperators adds reduced operators to a result's arrays, and returns their description.
func AddOperators(a *storage.Arrays, m *model.Model, ops *reduce.Operators) storage.Reduction {
	d := storage.Reduction{Nonlinear: ops.Nonlinear, DEIMConstant: ops.Constant}
	for _, at := range ops.Points {
		d.Points = append(d.Points, int(m.Free[at]))
	}
	for i, t := range ops.Terms {
		d.Operators = append(d.Operators, storage.Operator{Kind: t.Kind, Factor: t.Factor, Shape: t.Shape})
		a.AddFloats(storage.Operators, i, t.Data)
	}
	return d
}

// Operators reads the reduced operators of a basis or a run.
func Operators(r *storage.Reader, m *model.Model, id string, d storage.Reduction) (*reduce.Operators, error) {
	ops := &reduce.Operators{Nonlinear: d.Nonlinear, Constant: d.DEIMConstant}
	for _, at := range d.Points {
		i, _ := slices.BinarySearch(m.Free, int32(at))
		ops.Points = append(ops.Points, int32(i))
	}
	for i, o := range d.Operators {
		data, err := r.Floats(id, storage.Operators, i, 0, -1)
		if err != nil {
			return nil, err
		}
		ops.Terms = append(ops.Terms, reduce.Term{Kind: o.Kind, Factor: o.Factor, Shape: o.Shape, Data: data})
	}
	return ops, nil
}

// Reduction returns the modes and the reduced operators of a problem on a stored basis. Other dynamics
// than the basis's own are projected anew, with its snapshots under the given controls.
func Reduction(ctx context.Context, store *storage.Store, p *problem.Problem, b *storage.Basis, controls [][]float64, resources settings.Resources) (modes *mat.Dense, ops *reduce.Operators, err error) {
	m := p.Model()
	foreign := b.Dynamics != p.DynamicsID()
	var samples []reduce.Sample
	err = store.View(ctx, func(r *storage.Reader) (err error) {
		modes, err = Modes(r, m, b, foreign)
		if err != nil {
			return err
		}
		if foreign {
			samples, err = Samples(r, m, b.Sources...)
		} else {
			ops, err = Operators(r, m, b.ID, b.Reduction)
		}
		return err
	})
	if err == nil && foreign {
		ops, err = reduce.Project(ctx, m, modes, samples, controls, ReduceOptions(b.Settings, samples, resources))
	}
	return modes, ops, AdviseOnMemory(err)
}
