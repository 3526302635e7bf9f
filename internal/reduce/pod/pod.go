// Package pod computes the proper orthogonal decomposition of a set of snapshots, and chooses interpolation
// points for its modes.
//
// With the snapshots as the columns of Y = U S V', the modes are the leading columns of U. No other r orthonormal
// vectors leave a smaller sum of squared errors in projecting the snapshots, and that sum is the one of the squares of
// the later singular values (Sirovich, Turbulence and the dynamics of coherent structures, Q. Appl. Math. 45, 1987).
//
// Of hjbdb the package imports only dense and lanes.
package pod

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
)

// tolerance defines the numerical rank: singular values are found to within
// tolerance times the Frobenius norm of the snapshots, and smaller ones are dropped.
// Time steps are solved to about this accuracy, so what lies below it is their noise.
const tolerance = 1e-8

// signTie is the relative difference within which two elements of a mode are equally large. An odd mode of a
// symmetric problem has two such, and rounding, which differs between processors, must not choose its sign.
const signTie = 1e-4

// leastScale is the least number that snapshots are divided by. Its inverse is finite.
const leastScale = 1e-300

// modeStrip is the number of elements of the modes that are summed at a time, so that the span's stay in the cache.
const modeStrip = 512

// firstLargest returns the position of the first element whose magnitude is within the share tie of the largest.
func firstLargest(v []float64, tie float64) int {
	least := (1 - tie) * floats.Norm(v, math.Inf(1))
	return max(0, slices.IndexFunc(v, func(e float64) bool { return math.Abs(e) >= least }))
}

// Spectrum is the decomposition of a set of snapshots.
type Spectrum struct {
	// Values are the singular values, descending to the numerical rank.
	// There are none if every snapshot is zero.
	Values []float64
	// Mode j is a multiple of the sum over i of weights[i, j] times span[i], whose elements are at most spanScale.
	span      [][]float64
	spanScale float64
	weights   mat.Dense
}

// Resources limit a decomposition. Its result does not depend on them.
type Resources struct {
	// Threads is the number of goroutines; 0 takes every core.
	Threads int
	// MaxMemory, unless 0, bounds the bytes of working memory, with the Held floats that the
	// caller wants counted. A decomposition that needs more gives a *MemoryError.
	MaxMemory int64
	Held      int
}

// POD is Decompose for snapshots that are at hand, without a limit on the memory.
func POD(ctx context.Context, snapshots [][]float64, threads int) (*Spectrum, error) {
	return Decompose(ctx, len(snapshots), func(i int) []float64 { return snapshots[i] }, Resources{Threads: threads})
}

// Decompose returns the spectrum of count snapshots, which it asks for from several goroutines, and leaves unchanged.
// They must stay so while the spectrum is in use. It holds one copy of them.
// Its time is proportional to their size times their numerical rank.
func Decompose(ctx context.Context, count int, snapshot func(i int) []float64, r Resources) (*Spectrum, error) {
	if count == 0 {
		return &Spectrum{}, nil
	}
	if r.Threads < 1 {
		r.Threads = runtime.GOMAXPROCS(0)
	}
	dimension := len(snapshot(0))
	if isTall(count, dimension) {
		return decomposeTall(ctx, count, dimension, snapshot, r)
	}
	return decomposeWide(ctx, count, snapshot, r)
}

func describe(count, dimension int) string {
	return fmt.Sprintf("the decomposition of %d snapshots of %d values", count, dimension)
}

// decomposeWide decomposes the snapshots' coefficients in a span that a rangeFinder grows.
func decomposeWide(ctx context.Context, count int, snapshot func(i int) []float64, r Resources) (*Spectrum, error) {
	f, err := newRangeFinder(ctx, count, snapshot, r)
	if err != nil {
		return nil, err
	}
	if f.scale == 0 {
		return &Spectrum{}, nil
	}
	floor := tolerance * f.remainder()
	if err := f.run(ctx, floor); err != nil {
		return nil, err
	}
	svd, err := factorize(ctx, f.triangle())
	if err != nil {
		return nil, err
	}
	f.batches = nil
	if count*f.dimension > 1<<24 {
		runtime.GC() // so that the caller's next copy of this size takes the place of the residuals
	}
	s := &Spectrum{span: f.span, spanScale: 1}
	svd.VTo(&s.weights)
	for _, value := range svd.Values(nil) {
		if value > floor {
			s.Values = append(s.Values, value*f.scale)
		}
	}
	return s, nil
}

// factorize finds the singular values and right vectors of a. Gonum cannot be
// interrupted, so on cancellation it is left to finish in the background.
func factorize(ctx context.Context, a *mat.Dense) (*mat.SVD, error) {
	var svd mat.SVD
	done := make(chan bool, 1)
	go func() { done <- svd.Factorize(a, mat.SVDThinV) }()
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case ok := <-done:
		if !ok {
			return nil, errors.New("the singular value decomposition of the snapshots did not converge")
		}
		return &svd, nil
	}
}

// Modes returns the first rank modes as orthonormal columns, each with its largest element positive
// or, where several are within signTie of the largest, the first of them. The rank must lie between 1 and len(s.Values).
func (s *Spectrum) Modes(rank int) *mat.Dense {
	dimension := len(s.span[0])
	rows := dense.New(rank, dimension)
	for from := 0; from < dimension; from += modeStrip {
		to := min(from+modeStrip, dimension)
		for j := range rank {
			for i, direction := range s.span {
				dense.Axpy(rows.Row(j)[from:to], s.weights.At(i, j)/s.spanScale, direction[from:to])
			}
		}
	}
	overlaps := make([]float64, rank)
	for j := range rank {
		// A weak mode that is summed from snapshots has their rounding errors, mostly along the strong modes.
		mode := rows.Row(j)
		earlier := rows.Slice(0, j, 0, dimension)
		clear(overlaps)
		dense.MulVecAdd(overlaps[:j], 1, earlier, mode)
		dense.TransMulVecAdd(mode, -1, earlier, overlaps[:j])
		floats.Scale(math.Copysign(1/math.Sqrt(dense.Dot(mode, mode)), mode[firstLargest(mode, signTie)]), mode)
	}
	return mat.DenseCopyOf(mat.NewDense(rank, dimension, rows.Data).T())
}

// Rank returns the least rank whose singular values, or their squares, reach the
// share energy of the sum of all. It is never above the numerical rank.
func (s *Spectrum) Rank(energy float64, squares bool) int {
	power := 1.0
	if squares {
		power = 2
	}
	// Summing from the small end keeps values that the total would round away.
	tails := make([]float64, len(s.Values)+1)
	for i := len(s.Values) - 1; i >= 0; i-- {
		tails[i] = tails[i+1] + math.Pow(s.Values[i]/s.Values[0], power)
	}
	for rank := 1; rank < len(s.Values); rank++ {
		if tails[rank] <= (1-energy)*tails[0] {
			return rank
		}
	}
	return len(s.Values)
}

// Tail returns the root of the sum of the squares of the singular values after the first rank.
func (s *Spectrum) Tail(rank int) float64 {
	return floats.Norm(s.Values[min(rank, len(s.Values)):], 2)
}
