package pod

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
)

var errDependent = errors.New("the DEIM modes are linearly dependent: take a lower DEIM rank")

// Points chooses one interpolation point for each orthonormal column of modes, by
// pivoted QR or by the greedy rule. The constant is the 2-norm of the inverse of
// the modes' rows at those points. It bounds the error of interpolating any vector,
// as a multiple of the error of projecting it on the modes.
func Points(modes *mat.Dense, greedy bool) (points []int32, constant float64, err error) {
	dimension, rank := modes.Dims()
	if rank > dimension {
		return nil, 0, errDependent
	}
	choose := pivotedPoints
	if greedy {
		choose = greedyPoints
	}
	rows := mat.NewDense(rank, rank, nil)
	for i, point := range choose(mat.DenseCopyOf(modes.T())) {
		points = append(points, int32(point))
		rows.SetRow(i, modes.RawRowView(point))
	}
	var svd mat.SVD
	if !svd.Factorize(rows, mat.SVDNone) || svd.Rank(tolerance) < rank {
		return nil, 0, errDependent
	}
	return points, 1 / svd.Values(nil)[rank-1], nil
}

// pivotedPoints returns the leading column pivots of a, which holds one mode a row and is overwritten.
func pivotedPoints(a *mat.Dense) []int {
	rank, dimension := a.Dims()
	pivots := make([]int, dimension)
	for i := range pivots {
		pivots[i] = -1 // Any other value pins the column in place.
	}
	tau, size := make([]float64, rank), make([]float64, 1)
	lapack64.Geqp3(a.RawMatrix(), pivots, tau, size, -1)
	work := make([]float64, int(size[0]))
	lapack64.Geqp3(a.RawMatrix(), pivots, tau, work, len(work))
	return pivots[:rank]
}

// greedyPoints returns, for each row of a, where interpolating it by the rows before
// errs most. Elimination leaves that error in the row.
func greedyPoints(a *mat.Dense) []int {
	rank, _ := a.Dims()
	points := make([]int, rank)
	for j := range points {
		row, at := a.RawRowView(j), 0
		for i, v := range row {
			if math.Abs(v) > math.Abs(row[at]) {
				at = i
			}
		}
		points[j] = at
		for k := j + 1; k < rank && row[at] != 0; k++ {
			floats.AddScaled(a.RawRowView(k), -a.At(k, at)/row[at], row)
		}
	}
	return points
}
