package offline

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/hjbdb/hjbdb/internal/plan"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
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
	b, path := o.describe(p, from)
	m, sources := p.Model(), b.Sources
	return obtain(ctx, store, p, b, false, o.Resources, func(*errgroup.Group) (samples []reduce.Sample, controls [][]float64, err error) {
		if path != nil {
			if err := storePath(ctx, store, p, path, o.Path.Path.Choices); err != nil {
				return nil, nil, err
			}
		}
		extremes, err := plan.Resolve(m, 0, 2, nil, nil, "")
		if err != nil {
			return nil, nil, err
		}
		controls = extremes.Controls
		err = store.View(ctx, func(r *storage.Reader) error {
			first, err := r.Snapshots(sources[0])
			if err != nil {
				return err
			}
			if from.Dynamics == p.DynamicsID() {
				controls = first.Tree.Controls
			}
			samples, err = plan.Samples(r, m, sources...)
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
	settings, sources := from.Settings, slices.Clone(from.Sources)
	if settings.Rank = o.Rank; settings.DEIMRank > 0 {
		settings.DEIMRank = max(1, settings.DEIMRank+o.Rank-from.Rank)
	}
	var path *storage.Snapshots
	if o.Path != nil {
		path = &storage.Snapshots{Header: plan.Header(p, "path "+o.Path.ID), Kind: "path", Tree: o.Path.Tree, Dimension: p.Dimension()}
		path.Command, path.Tree.Thresholds, path.Tree.MergeScope, sources = o.Command, nil, "level", append(sources, path.ID)
	}
	b := newBasis(p, sources, settings)
	b.Command, b.Horizon, b.Ranges = o.Command, from.Horizon, from.Ranges
	return b, path
}

func storePath(ctx context.Context, store *storage.Store, p *problem.Problem, record *storage.Snapshots, choices []int) error {
	t := &record.Tree
	full, err := stepper.New(p.Model().System(), t.Scheme, t.Dt, t.Controls)
	if err != nil {
		return err
	}
	states, _, err := full.Replay(ctx, choices)
	if err != nil {
		return err
	}
	var arrays storage.Arrays
	addStates(&arrays, p.Model(), t, slices.Collect(slices.Chunk(states, 1)))
	return store.PutSnapshots(ctx, record, &arrays)
}
