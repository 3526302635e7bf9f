package shifted

import "unsafe"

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
	// The blocks lie by rows. Each kind has its own stretch of memory, so that a pass reads without gaps.
	inverse, lower, upper []float64
}

const (
	// lookAhead is how many bytes before their turn the factors are fetched from memory.
	lookAhead = 1 << 14
	// cached is the most numbers of factors that are likely to stay in a cache.
	cached = 1 << 17
)

func (f *factors) solve(x, b []quad, how request) {
	ahead := 0
	if f.tree.size() > cached {
		ahead = lookAhead
	}
	clear(x)
	for k := range f.steps {
		s := &f.steps[k]
		p := s.pivots
		if how.transposed {
			addProduct(x, s.rows[:p], s.inverse, 1, p, b, s.cols[:p], ahead)
			addProduct(b, s.cols[p:], s.upper, 1, len(s.cols)-p, b, s.cols[:p], ahead)
		} else {
			addProduct(x, s.cols[:p], s.inverse, p, 1, b, s.rows[:p], ahead)
			addProduct(b, s.rows[p:], s.lower, p, 1, b, s.rows[:p], ahead)
		}
	}
	for k := len(f.steps) - 1; k >= 0; k-- {
		s := &f.steps[k]
		p := s.pivots
		if how.transposed {
			addProduct(x, s.rows[:p], s.lower, 1, p, x, s.rows[p:], -8*ahead)
		} else {
			addProduct(x, s.cols[:p], s.upper, len(s.cols)-p, 1, x, s.cols[p:], -8*ahead)
		}
	}
}

func (s *step) size() int { return len(s.inverse) + len(s.lower) + len(s.upper) }

func (f *factors) bytes() int64 {
	total := cap(f.steps) * int(unsafe.Sizeof(step{}))
	for _, s := range f.steps {
		total += 8 * s.size()
	}
	return int64(total)
}

func (f *factors) work() (setup, solve float64) {
	for _, s := range f.steps {
		pivots := float64(s.pivots)
		size := float64(len(s.rows))
		setup += 300 + 80*pivots + size*size*(0.7+0.04*pivots)
		solve += 30 + 4*pivots + 0.25*float64(s.size())
	}
	return setup, solve
}
