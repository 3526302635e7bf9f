package query

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/storage"
)

// orthonormalityTolerance bounds each element of QᵀQ - I, for the modes Q of a basis.
const orthonormalityTolerance = 1e-8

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
		if wrong, err = o.Salvage.Remove(ctx, true, ids...); err != nil {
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
			wrong, report.Damage = append(wrong, ref), append(report.Damage, storage.Finding{Ref: ref, Message: message})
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
		return verifyBellman(ctx, store, run)
	case storage.KindBasis:
		return checkOrthonormal(ctx, store, ref.ID)
	}
	return nil
}

func checkOrthonormal(ctx context.Context, store *storage.Store, id string) error {
	basis, err := Basis(ctx, store, id)
	if err != nil {
		return err
	}
	rows, err := read(ctx, store, func(r *storage.Reader) ([]float64, error) { return r.Floats(id, storage.Modes, 0, 0, -1) })
	if err != nil {
		return err
	}
	if min(basis.Dimension, basis.Rank) < 1 || len(rows) != basis.Dimension*basis.Rank {
		return fmt.Errorf("%w: its modes have %d elements, not %d x %d", storage.ErrDamaged, len(rows), basis.Dimension, basis.Rank)
	}
	var gram mat.SymDense
	gram.SymOuterK(1, mat.NewDense(basis.Dimension, basis.Rank, rows).T())
	for i := range basis.Rank {
		for j := range i + 1 {
			want := 0.0
			if i == j {
				want = 1
			}
			if got := gram.At(i, j); !(math.Abs(got-want) <= orthonormalityTolerance) {
				return fmt.Errorf("%w: it is not orthonormal: the product of modes %d and %d is %.10g", storage.ErrDamaged, j, i, got)
			}
		}
	}
	return nil
}
