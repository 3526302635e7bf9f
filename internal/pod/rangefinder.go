package pod

import (
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// blockSize is the number of directions taken out of the snapshots in one pass over them.
const blockSize = 12

// rangeFinder grows an orthonormal span by block Gram-Schmidt, and keeps
//
//	snapshot[i]/scale = residuals[i] + sum over j of coefficients[i][j] span[j].
//
// The residuals are explicit, so the error at which it stops is measured, not estimated.
type rangeFinder struct {
	residuals, coefficients, span [][]float64
	// squares[i] is the squared norm of residuals[i].
	squares []float64
	random  *rand.Rand
	threads int
}

func newRangeFinder(snapshots [][]float64, scale float64, threads int) *rangeFinder {
	if threads < 1 {
		threads = runtime.GOMAXPROCS(0)
	}
	f := &rangeFinder{
		residuals:    make([][]float64, len(snapshots)),
		coefficients: make([][]float64, len(snapshots)),
		squares:      make([]float64, len(snapshots)),
		random:       rand.New(rand.NewPCG(1, 2)), //nolint:gosec // The sketch must be repeatable.
		threads:      min(threads, len(snapshots)),
	}
	for i, state := range snapshots {
		residual := make([]float64, len(state))
		for j, v := range state {
			residual[j] = v / scale
		}
		f.residuals[i], f.squares[i] = residual, floats.Dot(residual, residual)
	}
	return f
}

// remainder returns the Frobenius norm of the residuals.
func (f *rangeFinder) remainder() float64 { return math.Sqrt(floats.Sum(f.squares)) }

// run grows the span until the remainder is at most floor.
func (f *rangeFinder) run(ctx context.Context, floor float64) error {
	for f.remainder() > floor {
		known := len(f.span)
		for _, candidate := range f.sketch() {
			f.extend(candidate)
		}
		if len(f.span) == known {
			break // Only rounding errors inside the span are left.
		}
		f.deflate(ctx, f.span[known:])
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// sketch returns the largest residual, which ensures progress, and random
// combinations of the residuals, in which each takes part once.
func (f *rangeFinder) sketch() [][]float64 {
	block := [][]float64{slices.Clone(f.residuals[floats.MaxIdx(f.squares)])}
	for len(block) < blockSize {
		block = append(block, make([]float64, len(block[0])))
	}
	for _, residual := range f.residuals {
		floats.AddScaled(block[1+f.random.IntN(blockSize-1)], f.random.NormFloat64(), residual)
	}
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
func (f *rangeFinder) deflate(ctx context.Context, directions [][]float64) {
	var group sync.WaitGroup
	count := len(f.residuals)
	for thread := range f.threads {
		group.Go(func() {
			for i := thread * count / f.threads; i < (thread+1)*count/f.threads && ctx.Err() == nil; i++ {
				residual := f.residuals[i]
				for _, direction := range directions {
					along := floats.Dot(residual, direction)
					floats.AddScaled(residual, -along, direction)
					f.coefficients[i] = append(f.coefficients[i], along)
				}
				f.squares[i] = floats.Dot(residual, residual)
			}
		})
	}
	group.Wait()
}

// coordinates returns the coefficients, one row a snapshot.
func (f *rangeFinder) coordinates() *mat.Dense {
	return mat.NewDense(len(f.coefficients), len(f.span), slices.Concat(f.coefficients...))
}
