package lanes

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// dominant returns a random unsymmetric matrix with a heavy diagonal, and a batch to multiply it with.
func dominant(rng *rand.Rand, n, others int) (*sparse.Matrix, []float64) {
	entries, x := sparse.Identity(n).ScaleRows([]float64{9}).Entries(), Make(n*Narrow)
	for range others {
		entries = append(entries, sparse.Entry{Row: rng.Int32N(int32(n)), Col: rng.Int32N(int32(n)), Value: rng.Float64() - 0.5})
	}
	for i := range x {
		x[i] = rng.Float64()
	}
	return sparse.New(n, n, entries), x
}

func TestSubstituteInvertsTheMatrix(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for range eachSet {
		for _, size := range [][2]int{{1, 0}, {2, 3}, {40, 10}, {40, 60}, {200, 700}} {
			m, x := dominant(rng, size[0], size[1])
			lu := sparse.NewLU(m, 1<<20)
			values, b := make([]float64, len(lu.Column)), m.MulDense(x, Narrow)
			lu.Factor(values, m.Value, make([]float64, m.Rows))
			if Substitute(b, lu, values); !floats.EqualApprox(b, x, 1e-12) {
				t.Errorf("%v: the solution is %g off", size, floats.Distance(b, x, 2))
			}
		}
	}
}

func TestSweepMatchesItsFormula(t *testing.T) {
	for range eachSet {
		for _, backward := range []bool{false, true} {
			m, x := dominant(rand.New(rand.NewPCG(4, 4)), 30, 90)
			_, values := dominant(rand.New(rand.NewPCG(5, 5)), len(m.Value), 0)
			want := slices.Clone(x)
			for i := range m.Rows {
				if backward {
					i = m.Rows - 1 - i
				}
				for l := range Narrow {
					sum, k, factor := want[i*Narrow+l], int(m.Start[i]), 1.0
					if backward {
						factor, k = values[k*Narrow+l], k+1
					}
					for ; k < int(m.Start[i+1]); k++ {
						sum -= values[k*Narrow+l] * want[int(m.Column[k])*Narrow+l]
					}
					want[i*Narrow+l] = factor * sum
				}
			}
			if Sweep(x, values, x, m.Column, m.Start, m.Start[1:], backward); !floats.EqualApprox(x, want, 1e-10) {
				t.Errorf("backward %t: %g off", backward, floats.Distance(x, want, 2))
			}
		}
	}
}
