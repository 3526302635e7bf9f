package tree

import (
	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// directions is the number of coordinates in a signature.
const directions = 7

// frame is an origin and orthonormal or zero directions, along which distances can only shrink.
// It only speeds up a search, and never changes the result.
type frame struct {
	// axes is dimension x lanes.Narrow, with a direction in each of the first columns.
	axes []float64
	// origin is the middle of the nodes along each direction, and size is their largest norm.
	origin [directions]float64
	size   float64
}

// newFrame returns the directions along which a sample of the nodes' states spreads most. A node's memory has no part in them.
func newFrame(runs [][]float64, count, dimension, memory int) *frame {
	f := &frame{axes: lanes.Make(dimension * lanes.Narrow)}
	unknowns := dimension - memory
	mean := make([]float64, unknowns)
	var sample [][]float64
	stride := count/min(max(4096/dimension, 24), 200) + 1
	skip := 0
	for _, run := range runs {
		for ; skip*dimension < len(run); skip += stride {
			state := run[skip*dimension:][:unknowns]
			sample = append(sample, state)
			f.size = max(f.size, floats.Norm(state, 2))
			floats.Add(mean, state)
		}
		skip -= len(run) / dimension
	}
	floats.Scale(1/float64(max(1, len(sample))), mean)
	for i, state := range sample {
		sample[i] = floats.SubTo(make([]float64, unknowns), state, mean)
	}
	var found [][]float64
	for k := range min(directions, unknowns) {
		v := leading(sample, found, unknowns)
		for _, s := range sample {
			floats.AddScaled(s, -floats.Dot(s, v), v)
		}
		for i, e := range v {
			f.axes[i*lanes.Narrow+k] = e
		}
		found = append(found, v)
		f.origin[k] = floats.Dot(mean, v)
	}
	return f
}

// shift returns what to add to the scaled coordinates, so that a direction with little spread lies within one cell of the given side.
func (f *frame) shift(scale, side float64) (shift [directions]float64) {
	for k, middle := range f.origin {
		shift[k] = side/2 - middle*scale
	}
	return shift
}

// leading estimates the sample's leading singular vector by a step of the power method. The result is a unit
// vector orthogonal to those found. Where the sample has no spread left, any such vector serves.
func leading(sample, found [][]float64, dimension int) []float64 {
	longest := make([]float64, dimension)
	most := 0.0
	for _, s := range sample {
		square := floats.Dot(s, s)
		if square > most {
			longest = s
			most = square
		}
	}
	v := make([]float64, dimension)
	for _, s := range sample {
		floats.AddScaled(v, floats.Dot(s, longest)/most, s)
	}
	for unit := 0; ; unit++ {
		before := floats.Norm(v, 2)
		for range 2 {
			for _, earlier := range found {
				floats.AddScaled(v, -floats.Dot(v, earlier), earlier)
			}
		}
		norm := floats.Norm(v, 2)
		if norm > 1e-3*before && norm > 1e-150 && norm < 1e150 {
			floats.Scale(1/norm, v)
			return v
		}
		clear(v)
		v[unit] = 1
	}
}
