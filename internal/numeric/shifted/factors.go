package shifted

import (
	"unsafe"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
)

// factors is the exact inverse of a matrix, as a sequence of block eliminations.
type factors struct {
	tree  *assemblyTree
	steps []step
}

// step is the elimination of A from [A B; C D]. With S = D - C A^-1 B, that matrix's inverse is
//
//	[I upper; 0 I] [A^-1 0; 0 S^-1] [I 0; lower I],  lower = -C A^-1,  upper = -A^-1 B.
type step struct {
	// rows and cols number the rows and columns of [A B; C D]. The first pivots of them are A's.
	rows, cols []int32
	pivots     int
	// values holds A^-1, lower and upper, each by rows.
	values []float64
}

func (s *step) blocks() (inverse, lower, upper dense.Matrix) {
	p := s.pivots
	q := len(s.rows) - p
	return dense.Wrap(p, p, s.values), dense.Wrap(q, p, s.values[p*p:]), dense.Wrap(p, q, s.values[p*(p+q):])
}

func (f *factors) solve(x, b []quad, transposed bool) {
	clear(x)
	for k := range f.steps {
		s := &f.steps[k]
		p := s.pivots
		q := len(s.rows) - p
		if transposed {
			addProduct(x, s.rows[:p], s.values, 1, p, b, s.cols[:p])
			addProduct(b, s.cols[p:], s.values[p*(p+q):], 1, q, b, s.cols[:p])
		} else {
			addProduct(x, s.cols[:p], s.values, p, 1, b, s.rows[:p])
			addProduct(b, s.rows[p:], s.values[p*p:], p, 1, b, s.rows[:p])
		}
	}
	for k := len(f.steps) - 1; k >= 0; k-- {
		s := &f.steps[k]
		p := s.pivots
		q := len(s.rows) - p
		if transposed {
			addProduct(x, s.rows[:p], s.values[p*p:], 1, p, x, s.rows[p:])
		} else {
			addProduct(x, s.cols[:p], s.values[p*(p+q):], q, 1, x, s.cols[p:])
		}
	}
}

func (f *factors) bytes() int64 {
	total := cap(f.steps) * int(unsafe.Sizeof(step{}))
	for _, s := range f.steps {
		total += 8 * len(s.values)
	}
	return int64(total)
}

func (f *factors) work() (setup, solve float64) {
	for _, s := range f.steps {
		pivots := float64(s.pivots)
		size := float64(len(s.rows))
		setup += 300 + 80*pivots + size*size*(0.7+0.04*pivots)
		solve += 30 + 4*pivots + 0.25*float64(len(s.values))
	}
	return setup, solve
}
