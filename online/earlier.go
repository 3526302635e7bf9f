package online

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/optimum"
	"github.com/hjbdb/hjbdb/storage"
)

// earlier returns what a run of the problem that a reused basis was made for can spare this solve, or nil.
// The oldest run that suits is taken, so that later ones change nothing.
func (s *solve) earlier(ctx context.Context, basis *storage.Basis) (*optimum.Earlier, error) {
	if !s.options.ReuseBasis && s.options.Basis == "" || s.options.Force || !s.isMadeFor(basis) {
		return nil, nil
	}
	runs, err := record.Read(ctx, s.store, func(r *storage.Reader) ([]*storage.Run, error) { return r.RunsOf(basis.Problem) })
	runs = slices.DeleteFunc(runs, func(run *storage.Run) bool {
		return run.Answer == nil || run.Basis != basis.ID || run.Rank == 0 || run.Answer.Horizon != basis.Horizon || run.Sampling != nil
	})
	if err != nil || len(runs) == 0 {
		return nil, err
	}
	at := slices.IndexFunc(runs, s.hasSuitableLaw)
	run := runs[max(at, 0)]
	earlier, err := record.Earlier(ctx, s.store, s.problem.Model(), run, at >= 0)
	if errors.Is(err, storage.ErrDamaged) || errors.Is(err, storage.ErrNotFound) {
		settings.Tell(s.options.Note, fmt.Sprintf("run %.12s on this basis can't be read, so it is not used", run.ID))
		return nil, nil
	}
	return earlier, err
}

// isMadeFor reports whether a basis was made for the problem's dynamics, horizon and ranges.
func (s *solve) isMadeFor(b *storage.Basis) bool {
	m := s.problem.Model()
	if b.Dynamics != s.problem.DynamicsID() || b.Horizon != m.Horizon || m.MinHorizon > 0 || len(m.Noise) > 0 || len(b.Ranges) != len(m.Controls) {
		return false
	}
	ends := record.Probes(s.problem, "").Tree.Controls
	for j, covered := range b.Ranges {
		if covered != [2]float64{ends[0][j], ends[1][j]} {
			return false
		}
	}
	return true
}

// hasSuitableLaw reports whether a run has the law of its path alone, on about the basis that this solve needs.
func (s *solve) hasSuitableLaw(run *storage.Run) bool {
	const similar = 20
	stored := run.Answer
	wanted := s.options.Accuracy
	alike := stored.Accuracy < similar*wanted && wanted < similar*stored.Accuracy
	return alike && stored.Reached && record.HasLaw(run) && len(stored.Spreads) == 0
}
