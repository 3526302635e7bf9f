package diagnose

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/storage"
)

// orthonormalityTolerance bounds each element of QᵀQ - I, for the modes Q of a basis.
const orthonormalityTolerance = 1e-8

// VerifyOrthonormal fails with storage.ErrDamaged unless the stored modes of a basis are orthonormal.
func VerifyOrthonormal(ctx context.Context, store *storage.Store, basis *storage.Basis) error {
	rows, err := record.Read(ctx, store, func(r *storage.Reader) ([]float64, error) { return r.Floats(basis.ID, storage.Modes, 0, 0, -1) })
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
