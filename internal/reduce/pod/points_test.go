package pod

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
)

func TestPointsByHand(t *testing.T) {
	// The first mode peaks at point 0, but the longest row is point 3.
	modes := mat.NewDense(4, 2, []float64{0.8, 0, 0.6, 0, 0, 0.28, 0, -0.96})
	for greedy, want := range map[bool][]int32{true: {0, 3}, false: {3, 0}} {
		got, constant, err := Points(modes, greedy)
		if err != nil || !slices.Equal(got, want) || math.Abs(constant-1/0.8) > 1e-14 {
			t.Errorf("greedy %v: points %v, constant %g, error %v", greedy, got, constant, err)
		}
	}
}

// interpolationError returns f minus the combination of the modes that equals it at the points.
func interpolationError(t *testing.T, modes mat.Matrix, points []int32, f mat.Vector) *mat.VecDense {
	t.Helper()
	rows, samples := mat.NewDense(len(points), len(points), nil), mat.NewVecDense(len(points), nil)
	for i, point := range points {
		rows.SetRow(i, mat.Row(nil, int(point), modes))
		samples.SetVec(i, f.AtVec(int(point)))
	}
	var weights, missed mat.VecDense
	if err := weights.SolveVec(rows, samples); err != nil {
		t.Fatal(err)
	}
	missed.MulVec(modes, &weights)
	missed.SubVec(f, &missed)
	return &missed
}

func TestInterpolationKeepsItsErrorBound(t *testing.T) {
	snapshots := decaying(60, 40, 40, 0.7)
	s := decompose(t, snapshots, 1)
	for _, rank := range []int{1, 5, 20, 39} {
		for _, greedy := range []bool{false, true} {
			modes := s.Modes(rank)
			points, constant, err := Points(modes, greedy)
			if err != nil || constant > 40 {
				t.Fatalf("rank %d, greedy %v: constant %g, error %v", rank, greedy, constant, err)
			}
			for _, state := range snapshots {
				f := mat.NewVecDense(len(state), state)
				var weights, outside mat.VecDense
				weights.MulVec(modes.T(), f)
				outside.MulVec(modes, &weights)
				outside.SubVec(f, &outside)
				if got, bound := interpolationError(t, modes, points, f).Norm(2), constant*outside.Norm(2); got > bound+1e-12 {
					t.Fatalf("rank %d, greedy %v: error %g is above the bound %g", rank, greedy, got, bound)
				}
			}
		}
	}
}

func TestGreedyPointsAreWhereInterpolationErrsMost(t *testing.T) {
	modes := decompose(t, decaying(30, 40, 12, 0.6), 1).Modes(12)
	points, _, err := Points(modes, true)
	if err != nil {
		t.Fatal(err)
	}
	for j := 1; j < len(points); j++ {
		missed := interpolationError(t, modes.Slice(0, 40, 0, j), points[:j], modes.ColView(j))
		if math.Abs(missed.AtVec(int(points[j]))) != missed.Norm(math.Inf(1)) {
			t.Errorf("mode %d does not err most at point %d", j, points[j])
		}
	}
}

func TestPointsRefuseDependentModes(t *testing.T) {
	for _, modes := range []*mat.Dense{mat.NewDense(2, 2, []float64{1, 1, 0, 0}), mat.NewDense(1, 2, []float64{1, 1})} {
		for _, greedy := range []bool{false, true} {
			if points, _, err := Points(modes, greedy); err == nil {
				t.Errorf("greedy %v: got the points %v", greedy, points)
			}
		}
	}
}

func TestPivotedPointsAreLAPACKsPivots(t *testing.T) {
	const dimension, rank = 40, 15
	modes := decompose(t, decaying(30, dimension, 20, 0.6), 1).Modes(rank)
	points, _, err := Points(modes, false)
	if err != nil {
		t.Fatal(err)
	}
	pivots := slices.Repeat([]int{-1}, dimension)
	work := make([]float64, 100*dimension)
	lapack64.Geqp3(mat.DenseCopyOf(modes.T()).RawMatrix(), pivots, make([]float64, rank), work, len(work))
	for j, point := range points {
		if int(point) != pivots[j] {
			t.Fatalf("got %v, want %v", points, pivots[:rank])
		}
	}
}

// The snapshots' modes are even or odd, so every element ties with its mirror image.
func TestRoundingChoosesNoSignAndNoPoint(t *testing.T) {
	const dimension, rank = 50, 6
	var first *mat.Dense
	firstPoints := map[bool][]int32{}
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		snapshots := make([][]float64, rank)
		for j := range snapshots {
			for i := range dimension {
				v := math.Sin(math.Pi*float64((i+1)*(j+1))/(dimension+1)) / math.Pow(5, float64(j))
				snapshots[j] = append(snapshots[j], v+1e-14*random.NormFloat64())
			}
		}
		modes := decompose(t, snapshots, 1).Modes(rank)
		if seed == 0 {
			first = modes
		}
		if !mat.EqualApprox(modes, first, 1e-8) {
			t.Fatalf("seed %d gives other modes", seed)
		}
		for _, greedy := range []bool{false, true} {
			points, _, err := Points(modes, greedy)
			if seed == 0 {
				firstPoints[greedy] = points
			}
			if err != nil || !slices.Equal(points, firstPoints[greedy]) {
				t.Fatalf("seed %d, greedy %t: the points are %v, not %v (%v)", seed, greedy, points, firstPoints[greedy], err)
			}
		}
	}
}
