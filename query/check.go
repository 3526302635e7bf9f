package query

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/run/diagnose"
	"github.com/hjbdb/hjbdb/storage"
)

// CheckOptions are the settings of `hjbdb check`.
type CheckOptions struct {
	// Deep also verifies that each basis is orthonormal, and that each node of each run
	// satisfies Bellman's equation. That takes about as long as the time steps of the solves.
	Deep bool
	// Salvage, if set, is a new store that receives all that is intact.
	Salvage *storage.Store
}

// Check verifies a store. Damage goes into the report; an error means that no check could be made.
func Check(ctx context.Context, store *storage.Store, o CheckOptions) (report *storage.Report, err error) {
	if o.Salvage == nil {
		report, err = store.Check(ctx)
	} else {
		report, err = store.Salvage(ctx, o.Salvage)
		store = o.Salvage // the same records, in a file that can be queried
	}
	if err != nil || !o.Deep {
		return report, err
	}
	if len(report.Damage) > 0 && o.Salvage == nil {
		report.Notes = append(report.Notes, storage.Finding{Message: "the deep check was left out; with --salvage it is made on the copy"})
		return report, nil
	}
	wrong, err := checkDeeply(ctx, store, report)
	if err != nil {
		return nil, err
	}
	if o.Salvage != nil && len(wrong) > 0 {
		var ids []string
		for _, ref := range wrong {
			ids = append(ids, ref.ID)
		}
		wrong, err = o.Salvage.Remove(ctx, true, ids...)
		if err != nil {
			return nil, err
		}
	}
	report.Intact = slices.DeleteFunc(report.Intact, func(ref storage.Ref) bool { return slices.Contains(wrong, ref) })
	return report, nil
}

// checkDeeply adds to the report, and returns, the records whose mathematics is wrong.
func checkDeeply(ctx context.Context, store *storage.Store, report *storage.Report) (wrong []storage.Ref, err error) {
	for _, ref := range report.Intact {
		err := checkMathematics(ctx, store, ref)
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case errors.Is(err, storage.ErrDamaged):
			message := strings.TrimPrefix(err.Error(), storage.ErrDamaged.Error()+": ")
			wrong = append(wrong, ref)
			report.Damage = append(report.Damage, storage.Finding{Ref: ref, Message: message})
		case errors.Is(err, storage.ErrNotFound):
			report.Notes = append(report.Notes, storage.Finding{Ref: ref, Message: "it was not checked deeply: " + err.Error()})
		case err != nil:
			return nil, fmt.Errorf("checking %v: %w", ref, err)
		}
	}
	return wrong, nil
}

func checkMathematics(ctx context.Context, store *storage.Store, ref storage.Ref) error {
	switch ref.Kind {
	case storage.KindRun:
		run, err := Run(ctx, store, ref.ID)
		if err != nil {
			return err
		}
		return diagnose.VerifyBellman(ctx, store, run)
	case storage.KindBasis:
		basis, err := Basis(ctx, store, ref.ID)
		if err != nil {
			return err
		}
		return diagnose.VerifyOrthonormal(ctx, store, basis)
	}
	return nil
}
