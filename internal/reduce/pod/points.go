package pod

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

var errDependent = errors.New("the DEIM modes are linearly dependent: take a lower DEIM rank")

// pointTie is the relative difference within which two points are equally good. The first is then taken, since
// mirror images tie, and rounding differs between processors.
const pointTie = 1e-6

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

// pivotedPoints returns the leading column pivots of the QR factorisation of a, which holds one mode a row and is
// overwritten: each is the column that lies farthest from the span of those before (Drmac and Gugercin, A new
// selection operator for the discrete empirical interpolation method, SIAM J. Sci. Comput. 38, 2016).
// LAPACK's routine would leave ties to rounding.
func pivotedPoints(a *mat.Dense) []int {
	rank, dimension := a.Dims()
	points := make([]int, rank)
	squares := make([]float64, dimension)
	along := make([]float64, dimension)
	direction := make([]float64, rank)
	for j := range points {
		clear(squares)
		for i := range rank {
			for k, v := range a.RawRowView(i) {
				squares[k] += v * v
			}
		}
		points[j] = firstLargest(squares, pointTie)
		if squares[points[j]] == 0 {
			continue
		}
		mat.Col(direction, points[j], a)
		floats.Scale(1/math.Sqrt(squares[points[j]]), direction)
		clear(along)
		for i, e := range direction {
			floats.AddScaled(along, e, a.RawRowView(i))
		}
		for i, e := range direction {
			floats.AddScaled(a.RawRowView(i), -e, along)
		}
	}
	return points
}

// greedyPoints returns, for each row of a, where interpolating it by the rows before errs most, which is
// the rule of Chaturantabut and Sorensen. Elimination leaves that error in the row.
func greedyPoints(a *mat.Dense) []int {
	rank, _ := a.Dims()
	points := make([]int, rank)
	for j := range points {
		row := a.RawRowView(j)
		at := firstLargest(row, pointTie)
		points[j] = at
		for k := j + 1; k < rank && row[at] != 0; k++ {
			floats.AddScaled(a.RawRowView(k), -a.At(k, at)/row[at], row)
		}
	}
	return points
}
