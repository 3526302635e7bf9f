package pod

import (
	"context"
	"fmt"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// isTall reports whether the snapshots are so few and so long that decomposeTall is the faster way.
func isTall(count, dimension int) bool { return count <= 256 && dimension >= 8*count }

// decomposeTall finds the triangle of Y = Q R in one pass over the snapshots. R has the singular values and the
// right vectors V of Y, and the modes are the columns of Y V over the singular values.
func decomposeTall(ctx context.Context, count, dimension int, snapshot func(i int) []float64, r Resources) (*Spectrum, error) {
	// The range finder's copy of the triangle has whole batches.
	need := r.Held + count*dimension + 12*(count+width)*count
	if err := Fit(describe(count, dimension), need, r.MaxMemory); err != nil {
		return nil, err
	}
	snapshots := make([][]float64, count)
	largest := make([]float64, count)
	failures := make([]error, count)
	var group errgroup.Group
	group.SetLimit(r.Threads)
	for i := 0; i < count && ctx.Err() == nil; i++ {
		group.Go(func() error {
			snapshots[i] = snapshot(i)
			largest[i], failures[i] = magnitude(snapshots[i], i, dimension)
			return failures[i]
		})
	}
	if group.Wait() != nil {
		return nil, failures[slices.IndexFunc(failures, func(err error) bool { return err != nil })]
	}
	scale := max(slices.Max(largest), leastScale)
	triangle, err := triangleOf(ctx, snapshots, scale)
	if err != nil {
		return nil, err
	}
	right, err := decomposeWide(ctx, count, triangle.Row, Resources{Threads: 1})
	if err != nil || len(right.Values) == 0 {
		return right, err
	}
	s := &Spectrum{span: snapshots, spanScale: scale}
	s.weights = *right.Modes(len(right.Values))
	for _, value := range right.Values {
		s.Values = append(s.Values, value*scale)
	}
	return s, nil
}

// triangleOf returns the factor R of the snapshots over the scale. It takes a strip of their rows at a time, which stays
// in the cache, and folds it into R by Householder's reflections (the sequential method of Demmel, Grigori, Hoemmen and
// Langou, Communication-optimal parallel and sequential QR and LU factorizations, SIAM J. Sci. Comput. 34, 2012).
func triangleOf(ctx context.Context, snapshots [][]float64, scale float64) (dense.Matrix, error) {
	const rows = 256
	count := len(snapshots)
	triangle := dense.New(count, count)
	buffer := lanes.Make(count * rows)
	products := make([]float64, count)
	for from := 0; ctx.Err() == nil && from < len(snapshots[0]); from += rows {
		length := min(rows, len(snapshots[0])-from)
		parts := dense.Wrap(count, length, buffer[:count*length])
		for i, snapshot := range snapshots {
			lanes.Affine(parts.Row(i), 1/scale, snapshot[from:], 0)
		}
		for j := range count {
			reflect(triangle.Row(j)[j:], parts.Slice(j, count, 0, length), products[j:])
		}
	}
	return triangle, ctx.Err()
}

// reflect applies to the vectors (heads[k], parts.Row(k)) the reflection that leaves only the head of the first.
func reflect(heads []float64, parts dense.Matrix, products []float64) {
	const negligible = 1e-200
	first := parts.Row(0)
	clear(products)
	dense.MulVecAdd(products, 1, parts, first)
	if products[0] < negligible {
		return
	}
	norm := math.Copysign(math.Sqrt(heads[0]*heads[0]+products[0]), heads[0])
	// The reflection's normal is (head, first).
	head := heads[0] + norm
	heads[0] = -norm
	for k := 1; k < len(heads); k++ {
		factor := (head*heads[k] + products[k]) / (head * norm)
		heads[k] -= factor * head
		dense.Axpy(parts.Row(k), -factor, first)
	}
}

// magnitude returns the largest absolute value in snapshot i, which must be finite and of the dimension.
func magnitude(snapshot []float64, i, dimension int) (largest float64, err error) {
	if len(snapshot) != dimension {
		return 0, fmt.Errorf("snapshot %d has %d elements, but the first has %d", i, len(snapshot), dimension)
	}
	for _, v := range snapshot {
		size := math.Abs(v)
		if size <= largest {
			continue
		}
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return 0, fmt.Errorf("snapshot %d holds %v: check the rate, or take a smaller time step", i, v)
		}
		largest = size
	}
	return largest, nil
}
