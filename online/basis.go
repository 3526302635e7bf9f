package online

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/plan"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/storage"
)

// chooseBasis finds or computes the basis. A full-order run has none.
func (s *solve) chooseBasis(ctx context.Context) (*storage.Basis, error) {
	o := s.options
	if o.Full {
		return nil, nil
	}
	if s.BasisReused = o.ReuseBasis || o.Basis != ""; s.BasisReused {
		return s.storedBasis(ctx)
	}
	o.Offline.Resources = o.Resources
	made, err := offline.Run(ctx, s.store, s.problem, o.Offline)
	if err != nil {
		return nil, err
	}
	s.BasisReused, s.Seconds.Offline = made.Cached, made.Seconds
	return made.Basis, nil
}

// storedBasis returns the named basis, or else the newest for the problem's dynamics.
func (s *solve) storedBasis(ctx context.Context) (b *storage.Basis, err error) {
	p := s.problem
	err = s.store.View(ctx, func(r *storage.Reader) error {
		if ref := s.options.Basis; ref != "" {
			id, err := r.Resolve(storage.KindBasis, ref)
			if err == nil {
				b, err = r.Basis(id)
			}
			return err
		}
		bases, err := r.Bases()
		if err != nil {
			return err
		}
		for _, b = range slices.Backward(bases) {
			if b.Dynamics == p.DynamicsID() {
				return nil
			}
		}
		return ErrNoBasis
	})
	if err == nil && b.Dimension != p.Dimension() {
		err = usage.Errorf("the basis has dimension %d and the problem %d; make a new one with `hjbdb offline`", b.Dimension, p.Dimension())
	}
	return b, err
}

// ErrNoBasis tells that Options.ReuseBasis found none. The offline stage makes one.
var ErrNoBasis = errors.New("no basis is stored for these dynamics and this initial state")

// uncovered warns where a tree reaches outside the snapshots of its basis.
func uncovered(m *model.Model, t *storage.Tree, b *storage.Basis) (warnings []string) {
	if m.Horizon > b.Horizon*(1+1e-12) {
		warnings = append(warnings, fmt.Sprintf("the horizon %g reaches outside the snapshots, which end at %g; run `hjbdb offline` on this problem", m.Horizon, b.Horizon))
	}
	for i, r := range b.Ranges[:min(len(b.Ranges), len(m.Controls))] {
		low, high := t.Controls[0][i], t.Controls[len(t.Controls)-1][i]
		if slack := 1e-12 * (r[1] - r[0]); low < r[0]-slack || high > r[1]+slack {
			warnings = append(warnings, fmt.Sprintf("control %s reaches outside the snapshots' range [%g, %g]; run `hjbdb offline` on a problem whose [controls] cover [%g, %g]",
				m.Controls[i].Name, r[0], r[1], low, high))
		}
	}
	return warnings
}

// reduce returns the problem on the basis, and adds its operators to the run.
// Other dynamics than the basis's own are projected anew, with its snapshots.
func (s *solve) reduce(ctx context.Context, b *storage.Basis, arrays *storage.Arrays) (sys *model.System, err error) {
	m, run, foreign := s.problem.Model(), s.Run, b.Dynamics != s.problem.DynamicsID()
	var modes *mat.Dense
	var ops *reduce.Operators
	var samples []reduce.Sample
	err = s.store.View(ctx, func(r *storage.Reader) (err error) {
		if modes, err = plan.Modes(r, m, b, foreign); err == nil && foreign {
			samples, err = plan.Samples(r, m, b.Sources...)
		} else if err == nil {
			ops, err = plan.Operators(r, m, b.ID, b.Reduction)
		}
		return err
	})
	if err == nil && foreign {
		ops, err = reduce.Project(ctx, m, modes, samples, run.Tree.Controls, plan.ReduceOptions(b.Settings, s.options.Threads))
	}
	if err != nil {
		return nil, err
	}
	_, run.Rank = modes.Dims()
	run.Reduction = plan.AddOperators(arrays, m, ops)
	sys, run.Notes, err = reduce.Assemble(m, modes, ops)
	return sys, err
}
