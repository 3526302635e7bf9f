package optimum

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// blocks says which unknowns share their shapes. It is nil if each mode spans all the unknowns.
//
// Modes that mix the displacement of a wave with its velocity give an unstable reduced model. If the fields have the
// same shapes, each with coefficients of its own, it keeps the form of a wave equation (the cotangent lift of Peng and
// Mohseni, "Symplectic model reduction of Hamiltonian systems", 2016).
type blocks []block

// block is a run of unknowns, and the place of each in a shape.
type block struct {
	first  int
	places []int
}

// stiffCoupling is the slope of one field's rate in another field, times the horizon, above which they are taken for a wave.
const stiffCoupling = 200

// blocksOf returns the blocks of a scaled model, whose slopes it takes at the start, under a control.
func blocksOf(m *model.Model, control []float64) blocks {
	n := len(m.Initial)
	if len(m.Fields) == 1 && (len(m.Axes) > 0 || n%2 == 1) {
		return nil
	}
	pattern, entries := graph.Jacobian(graph.Spread(m.Rate, n), n)
	slopes := &sparse.Matrix{Rows: n, Cols: n, Start: pattern.Start, Column: pattern.Column, Value: graph.Eval(entries, m.Initial, 0, control)}
	candidates := fieldBlocks(m)
	if len(candidates) == 1 { // a vector may hold positions and then velocities
		places := candidates[0].places[:n/2]
		candidates = blocks{{0, places}, {n / 2, places}}
	}
	var within, between float64
	for _, e := range slopes.Entries() {
		if a, b := candidates.holding(int(e.Row)), candidates.holding(int(e.Col)); a == b {
			within = max(within, math.Abs(e.Value))
		} else if len(candidates[a].places) > 1 && len(candidates[b].places) > 1 {
			between = max(between, math.Abs(e.Value))
		}
	}
	if between*m.Horizon < stiffCoupling && between < 3*within || len(m.Fields) == 1 && between < 3*within {
		return nil
	}
	return candidates
}

// fieldBlocks gives the fields of one size the same places.
func fieldBlocks(m *model.Model) (list blocks) {
	offsets, length := map[int]int{}, 0
	for _, field := range m.Fields {
		if _, known := offsets[field.Size]; !known {
			offsets[field.Size] = length
			length += field.Size
		}
		first, _ := slices.BinarySearch(m.Free, int32(field.Start))
		end, _ := slices.BinarySearch(m.Free, int32(field.Start+field.Size))
		b := block{first: first}
		for _, at := range m.Free[first:end] {
			b.places = append(b.places, offsets[field.Size]+int(at)-field.Start)
		}
		if end > first {
			list = append(list, b)
		}
	}
	return list
}

func (bs blocks) holding(unknown int) int {
	return slices.IndexFunc(bs, func(b block) bool { return unknown < b.first+len(b.places) })
}

// copies returns the most modes that one shape gives.
func (bs blocks) copies() int { return max(len(bs), 1) }

// split returns each block of each vector as a shape.
func (bs blocks) split(vectors [][]float64) (shapes [][]float64) {
	if bs == nil {
		return vectors
	}
	length := 0
	for _, b := range bs {
		length = max(length, slices.Max(b.places)+1)
	}
	for _, vector := range vectors {
		for _, b := range bs {
			shape := make([]float64, length)
			for i, place := range b.places {
				shape[place] = vector[b.first+i]
			}
			shapes = append(shapes, shape)
		}
	}
	return shapes
}

// modes returns orthonormal modes of n unknowns, from the first columns of the shapes.
func (bs blocks) modes(shapes *mat.Dense, count, n int) *mat.Dense {
	if bs == nil {
		return mat.DenseCopyOf(shapes.Slice(0, n, 0, count))
	}
	modes, rank := mat.NewDense(n, count*len(bs), nil), 0
	for _, b := range bs {
		own := mat.NewDense(len(b.places), count, nil)
		for i, place := range b.places {
			own.SetRow(i, shapes.RawRowView(place)[:count])
		}
		var svd mat.SVD
		var left mat.Dense
		if !svd.Factorize(own, mat.SVDThinU) {
			continue
		}
		svd.UTo(&left)
		for k, value := range svd.Values(nil) {
			if value < 1e-6 {
				break
			}
			for i := range b.places {
				modes.Set(b.first+i, rank, left.At(i, k))
			}
			rank++
		}
	}
	return mat.DenseCopyOf(modes.Slice(0, n, 0, rank))
}
