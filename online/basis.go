package online

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/plan"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// chooseBasis finds or computes the basis, and warns where the run reaches outside its snapshots.
func (result *Result) chooseBasis(ctx context.Context, store *storage.Store, p *problem.Problem, o Options) (b *storage.Basis, err error) {
	if result.BasisReused = o.ReuseBasis || o.Basis != ""; result.BasisReused {
		err = store.View(ctx, func(r *storage.Reader) error { b, err = storedBasis(r, p, o.Basis); return err })
	} else {
		var made *offline.Result
		if made, err = offline.Run(ctx, store, p, o.Offline); err == nil {
			b, result.BasisReused, result.Seconds.Offline = made.Basis, made.Cached, made.Seconds
		}
	}
	if err != nil {
		return nil, err
	}
	if b.Dimension != p.Dimension() {
		return nil, usage.Errorf("the basis has dimension %d and the problem %d; make a new one with `hjbdb offline`", b.Dimension, p.Dimension())
	}
	result.Warnings = append(result.Warnings, b.Notes...)
	outside := func(what string, low, high float64) {
		result.Warnings = append(result.Warnings, fmt.Sprintf("%s reaches outside the snapshots' range [%g, %g]; run `hjbdb offline` on this problem", what, low, high))
	}
	m, choices := p.Model(), result.Run.Tree.Controls
	if m.Horizon > b.Horizon {
		outside("the horizon", 0, b.Horizon)
	}
	for i, r := range b.Ranges[:min(len(b.Ranges), len(m.Controls))] {
		if slack := 1e-12 * (r[1] - r[0]); choices[0][i] < r[0]-slack || choices[len(choices)-1][i] > r[1]+slack {
			outside("control "+m.Controls[i].Name, r[0], r[1])
		}
	}
	return b, nil
}

// storedBasis returns the named basis, or else the newest for the problem's dynamics.
func storedBasis(r *storage.Reader, p *problem.Problem, ref string) (*storage.Basis, error) {
	if ref != "" {
		id, err := r.Resolve(storage.KindBasis, ref)
		if err != nil {
			return nil, err
		}
		return r.Basis(id)
	}
	bases, err := r.Bases()
	if err != nil {
		return nil, err
	}
	for i := len(bases) - 1; i >= 0; i-- {
		if bases[i].Dynamics == p.DynamicsID() {
			return bases[i], nil
		}
	}
	return nil, fmt.Errorf("no basis is stored for these dynamics; make one with `hjbdb offline %s`, or give that command your file", p.Name())
}

// reduce returns the problem on the basis, and adds its operators to the run.
// Other dynamics than the basis's own are projected anew, with its snapshots.
func (result *Result) reduce(ctx context.Context, store *storage.Store, p *problem.Problem, b *storage.Basis, arrays *storage.Arrays, threads int) (*model.System, error) {
	m, foreign := p.Model(), b.Dynamics != p.DynamicsID()
	var modes *mat.Dense
	var ops *reduce.Operators
	var samples []reduce.Sample
	err := store.View(ctx, func(r *storage.Reader) (err error) {
		if modes, err = plan.Modes(r, m, b, foreign); err == nil && foreign {
			samples, err = plan.Samples(r, m, b.Sources[0])
		} else if err == nil {
			ops, err = plan.Operators(r, m, b.ID, b.Reduction)
		}
		return err
	})
	if err == nil && foreign {
		ops, err = reduce.Project(ctx, m, modes, samples, result.Run.Tree.Controls, plan.ReduceOptions(b.Settings, threads))
	}
	if err != nil {
		return nil, err
	}
	_, result.Run.Rank = modes.Dims()
	result.Run.Reduction = plan.AddOperators(arrays, m, ops)
	sys, notes, err := reduce.Assemble(m, modes, ops)
	result.Warnings = append(result.Warnings, notes...)
	return sys, err
}
