package pod

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

const (
	// width is the number of snapshots in a batch, and of directions taken out of them in one pass.
	width = lanes.Wide
	// strip is the number of rows of a batch that are multiplied at a time, so that they stay in the cache.
	strip = 128
)

// rangeFinder grows an orthonormal span from random combinations of the residuals, a block at a time (Martinsson and
// Voronin, A randomized blocked algorithm for efficiently computing rank-revealing factorizations of matrices, SIAM
// J. Sci. Comput. 38, 2016). It keeps
//
//	snapshot/scale = residual + sum over j of coefficient[j] span[j].
//
// The residuals are explicit, so the error at which it stops is measured, not estimated.
type rangeFinder struct {
	Resources
	count, dimension int
	scale            float64
	batches          []batch
	span             [][]float64
	random           *rand.Rand
}

// batch holds a snapshot in each lane, or zeros.
type batch struct {
	residuals, coefficients []float64
	// squares are the squared norms of the residuals.
	squares lanes.PerLane
}

func newRangeFinder(ctx context.Context, count int, snapshot func(i int) []float64, r Resources) (*rangeFinder, error) {
	f := &rangeFinder{
		Resources: r,
		count:     count,
		dimension: len(snapshot(0)),
		batches:   make([]batch, (count+width-1)/width),
		random:    rand.New(rand.NewPCG(1, 2)),
	}
	if err := f.fit(); err != nil {
		return nil, err
	}
	largest := make([]float64, len(f.batches))
	err := f.each(ctx, func(k int, b *batch) (err error) {
		largest[k], err = f.fill(b, k*width, snapshot)
		return err
	})
	f.scale = slices.Max(largest)
	if err != nil || f.scale == 0 {
		return f, err
	}
	f.scale = max(f.scale, leastScale)
	return f, f.each(ctx, func(_ int, b *batch) error {
		lanes.Axpby(b.residuals, 1/f.scale, b.residuals, 0, b.residuals)
		lanes.Dot(&b.squares, b.residuals, b.residuals, width)
		return nil
	})
}

// fit fails if there is no memory for the span to grow by another block, and then to be decomposed.
func (f *rangeFinder) fit() error {
	need := f.Held + workingFloats(f.count, f.dimension, len(f.span)+width)
	return Fit(describe(f.count, f.dimension), need, f.MaxMemory)
}

// fill loads a batch from the given snapshot on, and returns the largest magnitude in it.
func (f *rangeFinder) fill(b *batch, first int, snapshot func(i int) []float64) (largest float64, err error) {
	var states [][]float64
	for i := first; i < min(first+width, f.count); i++ {
		state := snapshot(i)
		own, err := magnitude(state, i, f.dimension)
		if err != nil {
			return 0, err
		}
		largest = max(largest, own)
		states = append(states, state)
	}
	b.residuals = lanes.Make(f.dimension * width)
	for from := 0; from < f.dimension; from += strip {
		for l, state := range states {
			lanes.Scatter(b.residuals[from*width+l:], state[from:min(from+strip, f.dimension)], width)
		}
	}
	return largest, nil
}

func (f *rangeFinder) each(ctx context.Context, do func(k int, b *batch) error) error {
	var group errgroup.Group
	group.SetLimit(f.Threads)
	for k := 0; k < len(f.batches) && ctx.Err() == nil; k++ {
		group.Go(func() error { return do(k, &f.batches[k]) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}

// remainder returns the Frobenius norm of the residuals.
func (f *rangeFinder) remainder() float64 {
	sum := 0.0
	for _, b := range f.batches {
		sum += floats.Sum(b.squares[:])
	}
	return math.Sqrt(sum)
}

// run grows the span until the remainder is at most floor.
func (f *rangeFinder) run(ctx context.Context, floor float64) error {
	for f.remainder() > floor {
		if err := f.fit(); err != nil {
			return err
		}
		known := len(f.span)
		for _, candidate := range f.sketch() {
			f.extend(candidate)
		}
		if len(f.span) == known {
			break // Only rounding errors inside the span are left.
		}
		if err := f.deflate(ctx, f.span[known:]); err != nil {
			return err
		}
	}
	return nil
}

// sketch returns a random combination of each lane's residuals, but for the lane of the
// largest residual, which stands alone and so ensures progress.
func (f *rangeFinder) sketch() [][]float64 {
	sum := lanes.Make(f.dimension * width)
	worst := &f.batches[0]
	lane := 0
	var weights lanes.PerLane
	for k := range f.batches {
		b := &f.batches[k]
		for l, square := range b.squares {
			weights[l] = f.random.NormFloat64()
			if square > worst.squares[lane] {
				worst = b
				lane = l
			}
		}
		lanes.LaneAxpy(sum, &weights, b.residuals, sum, width)
	}
	block := make([][]float64, width)
	for l := range block {
		block[l] = make([]float64, f.dimension)
		lanes.Gather(block[l], sum[l:], width)
	}
	lanes.Gather(block[lane], worst.residuals[lane:], width)
	block[0], block[lane] = block[lane], block[0]
	return block
}

// extend adds the part of v outside the span to it, unless that is rounding error.
func (f *rangeFinder) extend(v []float64) {
	// A second pass restores the orthogonality that cancellation took from the
	// first. If it too removes much of v, then v lay in the span.
	for _, least := range [...]float64{tolerance / 10, 0.5} {
		before := floats.Norm(v, 2)
		for _, direction := range f.span {
			floats.AddScaled(v, -floats.Dot(v, direction), direction)
		}
		after := floats.Norm(v, 2)
		if after <= least*before || after < tolerance*tolerance {
			return
		}
		floats.Scale(1/after, v)
	}
	f.span = append(f.span, v)
}

// deflate moves the residuals' parts along the directions into the coefficients.
func (f *rangeFinder) deflate(ctx context.Context, directions [][]float64) error {
	// across holds, strip by strip, the directions as rows; back holds their negatives as columns.
	k := len(directions)
	across := make([]float64, 0, k*f.dimension)
	back := make([]float64, k*f.dimension)
	for from := 0; from < f.dimension; from += strip {
		for j, direction := range directions {
			for i, v := range direction[from:min(from+strip, f.dimension)] {
				across = append(across, v)
				back[(from+i)*k+j] = -v
			}
		}
	}
	return f.each(ctx, func(_ int, b *batch) error {
		along := lanes.Make(k * width)
		for from := 0; from < f.dimension; from += strip {
			lanes.Dense(along, across[from*k:], k, min(strip, f.dimension-from), b.residuals[from*width:], width, true)
		}
		lanes.Dense(b.residuals, back, f.dimension, k, along, width, true)
		lanes.Dot(&b.squares, b.residuals, b.residuals, width)
		b.coefficients = append(b.coefficients, along...)
		return nil
	})
}

// triangle returns the factor R of the coefficients, one row a snapshot, which has their singular values and right vectors.
// Gram-Schmidt on whole columns is many times faster than the reflections with which gonum's decomposition would start.
func (f *rangeFinder) triangle() *mat.Dense {
	columns := make([][]float64, len(f.span))
	r := mat.NewDense(len(f.span), len(f.span), nil)
	for j := range columns {
		v := make([]float64, 0, len(f.batches)*width)
		for _, b := range f.batches {
			v = append(v, b.coefficients[j*width:][:width]...)
		}
		for i, q := range columns[:j] {
			r.Set(i, j, floats.Dot(q, v))
			floats.AddScaled(v, -r.At(i, j), q)
		}
		r.Set(j, j, floats.Norm(v, 2))
		if r.At(j, j) > 1e-150 {
			floats.Scale(1/r.At(j, j), v)
		}
		columns[j] = v
	}
	return r
}
