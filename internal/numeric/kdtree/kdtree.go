// Package kdtree finds the nearest of millions of points. Unlike gonum's, it keeps the points in
// one flat array and prunes by tight boxes, which a query far from a thin cloud needs. It imports nothing of hjbdb.
package kdtree

import (
	"math"
	"math/bits"
)

const leafSize = 16

// Tree is a balanced k-d tree. Cell 1 holds all points, and cell k halves into 2k and 2k+1. It is safe for concurrent use.
type Tree struct {
	dimension int
	points    []float64
	// numbers holds each point's place before they were reordered.
	numbers []int32
	// boxes holds, for each cell, its least and greatest coordinate along each axis in turn.
	boxes []float64
}

// New indexes points that lie one after another. It keeps the slice, and reorders it.
func New(points []float64, dimension int) *Tree {
	count := len(points) / dimension
	cells := 2 << bits.Len(uint(max(0, count-1)/leafSize))
	t := &Tree{dimension, points, make([]int32, count), make([]float64, 2*dimension*cells)}
	for i := range t.numbers {
		t.numbers[i] = int32(i)
	}
	t.build(1, 0, count)
	return t
}

func (t *Tree) point(i int) []float64  { return t.points[i*t.dimension:][:t.dimension] }
func (t *Tree) box(cell int) []float64 { return t.boxes[2*cell*t.dimension:][:2*t.dimension] }

func (t *Tree) build(cell, from, to int) {
	box := t.box(cell)
	if to-from <= leafSize {
		t.enclose(box, from, to, 1)
		return
	}
	t.enclose(box, from, to, (to-from)/leafSize) // a sample tells which axis is the longest
	axis := 0
	for k := range t.dimension {
		if box[2*k+1]-box[2*k] > box[2*axis+1]-box[2*axis] {
			axis = k
		}
	}
	middle := (from + to) / 2
	t.partition(from, to, middle, axis)
	t.build(2*cell, from, middle)
	t.build(2*cell+1, middle, to)
	left, right := t.box(2*cell), t.box(2*cell+1)
	for k := 0; k < len(box); k += 2 {
		box[k], box[k+1] = min(left[k], right[k]), max(left[k+1], right[k+1])
	}
}

func (t *Tree) enclose(box []float64, from, to, stride int) {
	for k := range t.dimension {
		low, high := math.Inf(1), math.Inf(-1)
		for i := from; i < to; i += stride {
			v := t.points[i*t.dimension+k]
			low, high = min(low, v), max(high, v)
		}
		box[2*k], box[2*k+1] = low, high
	}
}

// partition reorders points so that, along an axis, none before the middle one lies beyond it, and none after it short of it.
func (t *Tree) partition(from, to, middle, axis int) {
	key := func(i int) float64 { return t.points[i*t.dimension+axis] }
	for last := to - 1; from < last; {
		a, b, c := key(from), key((from+last)/2), key(last)
		pivot, i, j := max(min(a, b), min(max(a, b), c)), from, last
		for i <= j {
			for key(i) < pivot {
				i++
			}
			for key(j) > pivot {
				j--
			}
			if i <= j {
				p, q := t.point(i), t.point(j)
				for k := range p {
					p[k], q[k] = q[k], p[k]
				}
				t.numbers[i], t.numbers[j] = t.numbers[j], t.numbers[i]
				i, j = i+1, j-1
			}
		}
		if j < middle {
			from = i
		}
		if middle < i {
			last = j
		}
	}
}

// Nearest returns the number of the point nearest to the target and its squared distance, if that is
// at most limit, and else -1 and limit. The first point wins a tie.
func (t *Tree) Nearest(target []float64, limit float64) (number int, squared float64) {
	s := search{t, target, -1, limit}
	s.visit(1, 0, len(t.numbers))
	return int(s.number), s.squared
}

type search struct {
	*Tree
	target  []float64
	number  int32
	squared float64
}

// gap returns the squared distance from the target to a cell's box.
func (s *search) gap(cell int) (squared float64) {
	box := s.box(cell)
	for k, v := range s.target {
		// Each half is twice the distance on its side, or 0. Branches here would be mispredicted.
		below, above := box[2*k]-v, v-box[2*k+1]
		d := (below + math.Abs(below)) + (above + math.Abs(above))
		squared += d * d
	}
	return squared / 4
}

func (s *search) visit(cell, from, to int) {
	if to-from <= leafSize {
		for i := from; i < to; i++ {
			squared := 0.0
			for k, v := range s.point(i)[:len(s.target)] {
				squared += (v - s.target[k]) * (v - s.target[k])
			}
			if squared < s.squared || squared == s.squared && uint32(s.numbers[i]) < uint32(s.number) {
				s.number, s.squared = s.numbers[i], squared
			}
		}
		return
	}
	middle := (from + to) / 2
	left, right := s.gap(2*cell), s.gap(2*cell+1)
	if right < left && right <= s.squared {
		s.visit(2*cell+1, middle, to)
	}
	if left <= s.squared {
		s.visit(2*cell, from, middle)
	}
	if right >= left && right <= s.squared {
		s.visit(2*cell+1, middle, to)
	}
}
