package offline

import (
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Refinement says how Refine improves a basis.
type Refinement struct {
	Rank int
	// Path, if set, is a run of the problem whose control is replayed on the full model, and added to the snapshots.
	Path *storage.Run
	// Command holds the arguments of the command that asked for the refinement.
	Command []string
	Resources
}

// Refine returns a basis for p from the stored snapshots of another one. It never grows a tree.
func Refine(ctx context.Context, store *storage.Store, p *problem.Problem, from *storage.Basis, o Refinement) (*Result, error) {
	store, release := store.Hold()
	defer release()
	b, path := o.describe(p, from)
	m := p.Model()
	return obtain(ctx, store, p, b, false, o.Resources, func(*errgroup.Group) (samples []reduce.Sample, controls [][]float64, err error) {
		if path != nil {
			if err := storePath(ctx, store, p, path, o.Path.Path.Choices); err != nil {
				return nil, nil, err
			}
		}
		controls, err = settings.ExtremeControls(m)
		if errors.Is(err, settings.ErrChoices) {
			controls = record.Probes(p, "").Tree.Controls
		} else if err != nil {
			return nil, nil, err
		}
		err = store.View(ctx, func(r *storage.Reader) error {
			first, err := r.Snapshots(b.Sources[0])
			if err != nil {
				return err
			}
			if from.Dynamics == p.DynamicsID() {
				controls = first.Tree.Controls
			}
			samples, err = record.Samples(r, m, b.Sources...)
			return err
		})
		return samples, controls, err
	})
}

// RefinedID returns the id of the basis that Refine gives.
func RefinedID(p *problem.Problem, from *storage.Basis, o Refinement) string {
	b, _ := o.describe(p, from)
	return b.ID
}

// describe returns the records of the refined basis and of the trajectory that joins its snapshots, if one does.
func (o Refinement) describe(p *problem.Problem, from *storage.Basis) (*storage.Basis, *storage.Snapshots) {
	raised := from.Settings
	raised.Rank = o.Rank
	if raised.DEIMRank > 0 {
		raised.DEIMRank = max(1, raised.DEIMRank+o.Rank-from.Rank)
	}
	sources := slices.Clone(from.Sources)
	var path *storage.Snapshots
	if o.Path != nil {
		t := settings.TreeOf(&o.Path.Tree)
		t.MergeScope = settings.ScopeLevel
		path = &storage.Snapshots{Header: record.Header(p, "path "+o.Path.ID), Kind: "path", Tree: t.Record(nil), Dimension: p.Dimension()}
		path.Command = o.Command
		sources = append(sources, path.ID)
	}
	b := newBasis(p, sources, raised)
	b.Command = o.Command
	b.Horizon = from.Horizon
	b.Ranges = from.Ranges
	return b, path
}

func storePath(ctx context.Context, store *storage.Store, p *problem.Problem, set *storage.Snapshots, choices []int) error {
	full, err := settings.TreeOf(&set.Tree).Stepper(p.Model().System())
	if err != nil {
		return err
	}
	if err := budget.Fit("the path's trajectory", record.SampleBytes(p.Model())*int64(len(choices)+1), "take a larger --dt"); err != nil {
		return err
	}
	states, _, err := full.Replay(ctx, choices)
	if err != nil {
		return err
	}
	var arrays storage.Arrays
	addStates(&arrays, p.Model(), &set.Tree, slices.Collect(slices.Chunk(states, 1)))
	return store.PutSnapshots(ctx, set, &arrays)
}
