package graph

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// randomCurve returns an expression that is convex, concave or affine much more often than a randomSample.
func randomCurve(rng *rand.Rand, depth int) *Node {
	if depth == 0 {
		leaves := []*Node{
			Unknowns(2), Rows(Unknowns(2), []int32{1, 0}), Control(0), Time(), Unary(Sin, Time()),
			Scalar(rng.NormFloat64()), Vector([]float64{rng.NormFloat64(), 0}),
		}
		return leaves[rng.IntN(len(leaves))]
	}
	a := randomCurve(rng, depth-1)
	b := randomCurve(rng, rng.IntN(depth))
	switch rng.IntN(6) {
	case 0:
		return Unary([]Op{Neg, Exp, Log, Sqrt, Abs, Tanh}[rng.IntN(6)], a)
	case 1:
		return Binary(Pow, a, Scalar([]float64{-2, -1, -0.5, 0.3, 0.5, 1.5, 2, 2, 3, 4, 10, 11}[rng.IntN(12)]))
	case 2:
		return Linear(sparse.New(1, 2, []sparse.Entry{{Value: 1}, {Col: 1, Value: 1 + rng.NormFloat64()}}), a)
	case 3:
		return Binary(Add, Binary(Mul, a, a), Binary(Mul, b, Binary(Add, a, b)))
	}
	if rng.IntN(2) == 0 {
		a, b = b, a
	}
	return Binary([]Op{Add, Add, Sub, Mul, Mul, Div, Pow, Min, Max, Mask}[rng.IntN(10)], a, b)
}

func TestProofsOfConvexityHoldOnChords(t *testing.T) {
	curved := 0
	for seed := range uint64(4000) {
		rng := rand.New(rand.NewPCG(seed, 2))
		n := randomCurve(rng, 1+rng.IntN(4))
		affine := Affine(n)
		if !Convex(n) {
			continue
		}
		if !affine {
			curved++
		}
		for range 20 {
			var z [3][3]float64
			for i := range 3 {
				z[0][i] = 2 * rng.NormFloat64()
				z[2][i] = 2 * rng.NormFloat64()
				z[1][i] = (z[0][i] + z[2][i]) / 2
			}
			time := 6 * rng.Float64()
			value := func(k int) []float64 { return Eval(n, z[k][:2], time, z[k][2:]) }
			for i, middle := range value(1) {
				chord := (value(0)[i] + value(2)[i]) / 2
				slack := 1e-9 * (1 + math.Abs(value(0)[i]) + math.Abs(value(2)[i]))
				if !math.IsNaN(chord+slack) && !math.IsInf(slack, 0) && (!(middle <= chord+slack) || affine && middle < chord-slack) {
					t.Fatalf("seed %d: %s is %v where its chord is %v", seed, Format(n, []string{"u"}), middle, chord)
				}
			}
		}
	}
	if curved < 200 {
		t.Errorf("only %d curved expressions were proved convex", curved)
	}
}

func quadraticForm(m *sparse.Matrix) *Node {
	x := Unknowns(m.Rows)
	return Linear(broadcast(1, m.Rows).Transpose(), Binary(Mul, x, Linear(m, x)))
}

func TestQuadraticFormsAgreeWithEigenvalues(t *testing.T) {
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 3))
		n := 2 + rng.IntN(8)
		entries := sparse.Identity(n).ScaleRows([]float64{2}).Entries()
		for range 3 * n {
			entries = append(entries, sparse.Entry{Row: rng.Int32N(int32(n)), Col: rng.Int32N(int32(n)), Value: rng.NormFloat64()})
		}
		m := sparse.New(n, n, entries)
		symmetric := mat.NewSymDense(n, nil)
		for _, e := range m.Add(m.Transpose()).Entries() {
			symmetric.SetSym(int(e.Row), int(e.Col), e.Value)
		}
		var eigen mat.EigenSym
		eigen.Factorize(symmetric, false)
		if least := eigen.Values(nil)[0]; Convex(quadraticForm(m)) != (least > 0) {
			t.Errorf("seed %d: the proof disagrees with the least eigenvalue, %v", seed, least)
		}
	}
}

func TestALargeSingularFormIsConvexUntilItIsShifted(t *testing.T) {
	const side = 100
	var entries []sparse.Entry
	for i := range int32(side * (side - 1)) {
		entries = append(entries, sparse.Entry{Row: i, Col: i, Value: -2}, sparse.Entry{Row: i, Col: i + 1, Value: 1}, sparse.Entry{Row: i, Col: i + side, Value: 1})
	}
	difference := sparse.New(side*side, side*side, entries)
	square := difference.Transpose().Mul(difference)
	if !Convex(quadraticForm(square)) || Convex(quadraticForm(square.Add(sparse.Identity(side*side).ScaleRows([]float64{-1e-8})))) {
		t.Error("D'D must be convex, and D'D - 1e-8 I not")
	}
}
