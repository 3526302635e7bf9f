package record

import (
	"context"
	"fmt"
	"slices"

	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// TellNearBasis names to a listener, which may be nil, the newest stored basis of the same
// dynamics that differs from the wanted one in a single setting.
func TellNearBasis(ctx context.Context, store *storage.Store, wanted settings.Result, listener func(string)) error {
	if listener == nil {
		return nil
	}
	return store.View(ctx, func(r *storage.Reader) error {
		bases, err := r.Bases()
		if err != nil {
			return err
		}
		for _, other := range slices.Backward(bases) {
			// No settings of the offline stage give a basis that a solve has refined.
			if other.Dynamics != wanted.Basis.Dynamics || slices.Index(other.Command, StageOffline) != 0 {
				continue
			}
			stored, err := BasisSettings(r, other)
			if err != nil || stored.ToAccuracy() != wanted.ToAccuracy() {
				continue // a hint is not worth failing for
			}
			if difference, near := settings.OneDifference(stored, wanted); near {
				listener(fmt.Sprintf("stored basis %.12s differs only in %s; computing this one", other.ID, difference))
				break
			}
		}
		return nil
	})
}

// BasisSettings reads the records that hold the settings of a basis.
func BasisSettings(r *storage.Reader, b *storage.Basis) (settings.Result, error) {
	result := settings.Result{Basis: b}
	for _, id := range b.Sources {
		set, err := r.Snapshots(id)
		if err != nil {
			return result, err
		}
		result.Snapshots = append(result.Snapshots, set)
	}
	return result, nil
}

// TellNearRun names to a listener, which may be nil, a stored run that differs from the wanted one in a single
// setting. If p has no runs, it names the run with the same settings of the newest other problem of p's name.
func TellNearRun(ctx context.Context, store *storage.Store, p *problem.Problem, wanted *storage.Run, listener func(string)) error {
	if listener == nil {
		return nil
	}
	return store.View(ctx, func(r *storage.Reader) error {
		runs, err := r.RunsOf(p.ID())
		if err != nil {
			return err
		}
		if len(runs) == 0 {
			return tellOtherProblem(r, p, wanted, listener)
		}
		for _, other := range slices.Backward(runs) {
			if other.Answer != nil {
				continue
			}
			difference, near := settings.OneDifference(settings.Result{Model: p.Model(), Run: other}, settings.Result{Model: p.Model(), Run: wanted})
			if near {
				listener(fmt.Sprintf("stored run %.12s differs only in %s; computing this one", other.ID, difference))
				break
			}
		}
		return nil
	})
}

func tellOtherProblem(r *storage.Reader, p *problem.Problem, wanted *storage.Run, listener func(string)) error {
	problems, err := r.Problems()
	namesakes := slices.DeleteFunc(problems, func(other *storage.Problem) bool { return other.Name != p.Name() || other.ID == p.ID() })
	if err != nil || len(namesakes) == 0 {
		return err
	}
	other := namesakes[len(namesakes)-1]
	part := "its dynamics or initial state"
	if other.Dynamics == p.DynamicsID() {
		part = "its cost, horizon or control ranges"
	}
	runs, err := r.RunsOf(other.ID)
	for _, run := range runs {
		onSameBasis := *run // another problem is likely to have its own
		onSameBasis.Basis = wanted.Basis
		if settings.Key(settings.Result{Run: &onSameBasis}) == settings.Key(settings.Result{Run: wanted}) {
			listener(fmt.Sprintf("stored run %.12s has these settings, but its problem %.12s differs in %s; computing this one", run.ID, other.ID, part))
			break
		}
	}
	return err
}
