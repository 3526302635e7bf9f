package lanes

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestARowProgramFollowsItsFormulas(t *testing.T) {
	const rows, length = 5, 12
	for set := range eachSet {
		rng := rand.New(rand.NewPCG(9, 9))
		for trial := range 40 {
			w := []int{Narrow, Wide}[trial%2]
			batch := make([]float64, rows*w)
			for i := range batch {
				batch[i] = 0.5 + rng.Float64()
			}
			scalars := slices.Clone(batch[:rows])
			want := slices.Clone(batch)
			var program RowProgram
			for range length {
				op := RowOp{Kind: RowKind(rng.IntN(5)), Dst: rng.Int32N(rows), A: rng.Int32N(rows), B: rng.Int32N(rows), C: rng.Int32N(rows)}
				program.Append(op)
				for l := range w {
					a := scalars[op.A]
					b := want[int(op.B)*w+l]
					c := want[int(op.C)*w+l]
					results := map[RowKind]float64{RowScaled: a*b + scalars[op.C], RowSum: a*b + c, RowProduct: b * c, RowQuotient: b / c, RowFilled: a}
					want[int(op.Dst)*w+l] = results[op.Kind]
				}
			}
			program.Run(batch, scalars, w)
			if !floats.EqualApprox(batch, want, 1e-13) {
				t.Fatalf("%v, trial %d: got %v, want %v", set, trial, batch, want)
			}
		}
	}
}
