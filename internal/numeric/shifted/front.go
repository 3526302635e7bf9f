package shifted

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// maxMultiplier bounds the growth that a block of pivots may cause as it stands. It leaves
// about eight digits, and lets unknowns in very different units pass without a search.
const maxMultiplier = 1e8

// front is what is left of a node's dense matrix.
type front struct {
	node   *node
	matrix dense.Matrix
	// rows and cols number the matrix's rows and columns. They are shared, and so are copied before a change.
	rows, cols []int32
	// The first candidates rows and columns are complete, and may serve as pivots.
	// Those that remain in the end are delayed: they pass to the parent.
	candidates int
	buffer     []float64
}

// arena is zeroed memory that no step has yet.
type arena []float64

// next returns the next numbers, without taking them. Delayed pivots may need more than were reserved.
func (a *arena) next(count int) []float64 {
	if len(*a) < count {
		*a = make([]float64, max(count, 1<<14))
	}
	return (*a)[:count]
}

func (a *arena) take(count int) { *a = (*a)[count:] }

// elimination is the state of one factorisation.
type elimination struct {
	factors                  *factors
	inverses, lowers, uppers arena
	// pending holds the fronts that wait for their parent, and spare the buffers of those that are done.
	pending []front
	spare   [][]float64
	places  []int32
}

// solver eliminates a matrix on the tree's pattern. It scales each row in place so that its
// largest entry is 1 in size: pivots can then be compared, whatever the rows' units and penalties.
func (t *assemblyTree) solver(m *sparse.Matrix) (*Solver, error) {
	rowScale := make([]float64, m.Rows)
	for i := range rowScale {
		_, values := m.Row(i)
		rowScale[i] = 1 / largestSize(values)
		if math.IsInf(rowScale[i], 0) {
			return nil, sparse.ErrSingular
		}
	}
	scaleRows(m, rowScale)
	factors, err := t.factor(m.Value)
	if err != nil {
		return nil, err
	}
	return &Solver{inverse: factors, position: t.position, rowScale: rowScale}, nil
}

// factor eliminates the matrix with the given values on the tree's pattern.
func (t *assemblyTree) factor(values []float64) (*factors, error) {
	e, _ := t.eliminations.Get().(*elimination)
	if e == nil {
		e = &elimination{}
	}
	result := &factors{tree: t, steps: make([]step, 0, len(t.nodes)+len(t.position)/dense.MaxInvert)}
	e.factors = result
	room := lanes.Make(t.size() + 1)
	e.inverses = room[:t.pivotSize]
	e.lowers = room[t.pivotSize:][:t.borderSize]
	e.uppers = room[t.pivotSize+t.borderSize:]
	e.pending = e.pending[:0]
	for g := range t.nodes {
		f := e.assemble(&t.nodes[g], values)
		e.eliminate(&f)
		if f.candidates > 0 && len(f.node.boundary()) == 0 {
			return nil, sparse.ErrSingular
		}
		e.pending = append(e.pending, f)
	}
	e.release(0)
	*e = elimination{pending: e.pending, spare: e.spare, places: e.places}
	t.eliminations.Put(e)
	return result, nil
}

// release drops the pending fronts from the given one on.
func (e *elimination) release(first int) {
	for _, f := range e.pending[first:] {
		e.spare = append(e.spare, f.buffer)
	}
	e.pending = e.pending[:first]
}

// zeros returns a buffer of zeros, which is a spare one if there is any.
func (e *elimination) zeros(size int) []float64 {
	var buffer []float64
	if len(e.spare) > 0 {
		buffer = e.spare[len(e.spare)-1]
		e.spare = e.spare[:len(e.spare)-1]
	}
	if cap(buffer) < size {
		return make([]float64, size)
	}
	clear(buffer[:size])
	return buffer[:size]
}

// assemble sums a node's entries and what its children left. Their delayed rows and columns come first.
func (e *elimination) assemble(n *node, values []float64) front {
	first := len(e.pending) - n.children
	children := e.pending[first:]
	f := front{node: n, rows: n.unknowns, cols: n.unknowns}
	delayed := 0
	for _, child := range slices.Backward(children) {
		if child.candidates > 0 {
			f.rows = slices.Concat(child.rows[:child.candidates], f.rows)
			f.cols = slices.Concat(child.cols[:child.candidates], f.cols)
			delayed += child.candidates
		}
	}
	size := len(f.rows)
	f.candidates = delayed + n.own
	f.buffer = e.zeros(size * size)
	f.matrix = dense.Wrap(size, size, f.buffer)
	for _, entry := range n.entries {
		f.matrix.Set(delayed+int(entry.row), delayed+int(entry.col), values[entry.source])
	}
	nextDelayed := int32(0)
	for _, child := range children {
		places := child.node.inParent
		if delayed > 0 {
			e.places = e.places[:0]
			for range child.candidates {
				e.places = append(e.places, nextDelayed)
				nextDelayed++
			}
			for _, place := range places {
				e.places = append(e.places, int32(delayed)+place)
			}
			places = e.places
		}
		for i, place := range places {
			scatterAdd(f.matrix.Row(int(place)), places, child.matrix.Row(i))
		}
	}
	e.release(first)
	return f
}

func scatterAdd(dst []float64, places []int32, src []float64) {
	src = src[:len(places)]
	for j, place := range places {
		dst[place] += src[j]
	}
}

// eliminate removes as many of a front's candidates as it safely can, a block at a time.
func (e *elimination) eliminate(f *front) {
	for f.candidates > 0 {
		count := min(f.candidates, dense.MaxInvert)
		if e.eliminateBlock(f, count, maxMultiplier) {
			continue
		}
		count = f.choosePivots(count)
		if count == 0 || !e.eliminateBlock(f, count, math.MaxFloat64) {
			return
		}
	}
}

// eliminateBlock turns the front [A B; C D], where A has count rows, into D - C A^-1 B, and records
// the step. It changes nothing and returns false if A is singular or C A^-1 exceeds the limit.
func (e *elimination) eliminateBlock(f *front, count int, limit float64) bool {
	size := f.matrix.Rows
	rest := size - count
	s := step{rows: f.rows, cols: f.cols, pivots: count}
	s.inverse = e.inverses.next(count * count)
	s.lower = e.lowers.next(rest * count)
	s.upper = e.uppers.next(count * rest)
	inverse := dense.Wrap(count, count, s.inverse)
	lower := dense.Wrap(rest, count, s.lower)
	upper := dense.Wrap(count, rest, s.upper)
	below := f.matrix.Slice(count, size, 0, count)
	inverse.CopyFrom(f.matrix.Slice(0, count, 0, count))
	usable := dense.Invert(inverse)
	if usable {
		dense.MulAdd(lower, -1, below, inverse)
		usable = largestSize(lower.Data) <= limit
	}
	if !usable {
		clear(s.lower)
		return false
	}
	dense.MulAdd(upper, -1, inverse, f.matrix.Slice(0, count, count, size))
	f.matrix = f.matrix.Slice(count, size, count, size)
	dense.MulAdd(f.matrix, 1, below, upper)
	f.rows = f.rows[count:]
	f.cols = f.cols[count:]
	f.candidates -= count
	e.inverses.take(len(s.inverse))
	e.lowers.take(len(s.lower))
	e.uppers.take(len(s.upper))
	e.factors.steps = append(e.factors.steps, s)
	return true
}
