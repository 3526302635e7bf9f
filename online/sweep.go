package online

import (
	"context"
	"maps"

	"github.com/hjbdb/hjbdb/internal/cluster"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Case is one solve of a sweep.
type Case struct {
	// Set overrides parameters of the sweep's problem.
	Set     map[string]float64
	Options Options
}

// Outcome is what became of a case. At most one of its fields is set.
type Outcome struct {
	Result *Result
	Err    error
	// Job is the id of the Slurm job that has yet to finish the case.
	Job string
}

// Sweep solves the cases in turn, computing only what the store lacks, and calls done,
// if it is not nil, after each. A case that fails doesn't stop the rest, and an offline
// stage that fails is not tried again. The error is that of the context or of the store.
func Sweep(ctx context.Context, store *storage.Store, p *problem.Problem, cases []Case, done func(index int, o Outcome)) ([]Outcome, error) {
	if err := checkStore(ctx, store); err != nil {
		return nil, err
	}
	s := localSweep{store: store, variants: variants{base: p}, failedBases: map[string]error{}}
	outcomes := make([]Outcome, len(cases))
	for i, c := range cases {
		outcomes[i].Result, outcomes[i].Err = s.solve(ctx, c)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if done != nil {
			done(i, outcomes[i])
		}
	}
	return outcomes, nil
}

// PlannedCase is the plan of a case, or the error that would stop it.
type PlannedCase struct {
	Planned
	Err error
}

// PlanSweep is Plan for each case. It computes nothing and writes nothing.
func PlanSweep(ctx context.Context, store *storage.Store, p *problem.Problem, cases []Case) ([]PlannedCase, error) {
	if err := checkStore(ctx, store); err != nil {
		return nil, err
	}
	problems, plans := variants{base: p}, make([]PlannedCase, len(cases))
	for i, c := range cases {
		_, plans[i].Planned, plans[i].Err = problems.plan(ctx, store, c)
	}
	return plans, ctx.Err()
}

// checkStore finds once what would fail every case alike.
func checkStore(ctx context.Context, store *storage.Store) error {
	return store.View(ctx, func(*storage.Reader) error { return nil })
}

type localSweep struct {
	store       *storage.Store
	variants    variants
	failedBases map[string]error
}

func (s *localSweep) solve(ctx context.Context, c Case) (*Result, error) {
	p, planned, err := s.variants.plan(ctx, s.store, c)
	if err != nil {
		return nil, err
	}
	if err := s.failedBases[planned.Basis]; err != nil {
		return nil, err
	}
	result, err := Solve(ctx, s.store, p, c.Options)
	if err != nil && planned.Basis != "" {
		if after, planErr := Plan(ctx, s.store, p, c.Options); planErr == nil && !after.BasisStored {
			err = cluster.OfflineFailure(err)
			s.failedBases[planned.Basis] = err
		}
	}
	return result, err
}

// variants builds the problems of a sweep's cases. It holds only the last, because each may be large.
type variants struct {
	base, last *problem.Problem
	lastSet    map[string]float64
}

func (v *variants) with(set map[string]float64) (*problem.Problem, error) {
	if len(set) == 0 {
		return v.base, nil
	}
	if !maps.Equal(set, v.lastSet) {
		p, err := problem.Restore(v.base.Archive(), set)
		if err != nil {
			return nil, err
		}
		v.last, v.lastSet = p, set
	}
	return v.last, nil
}

func (v *variants) plan(ctx context.Context, store *storage.Store, c Case) (*problem.Problem, Planned, error) {
	p, err := v.with(c.Set)
	if err != nil {
		return nil, Planned{}, err
	}
	planned, err := Plan(ctx, store, p, c.Options)
	if err != nil {
		return nil, Planned{}, err
	}
	return p, *planned, nil
}
