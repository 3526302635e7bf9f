package shifted

import (
	"sync"
	"unsafe"

	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// quad holds one element of each of four vectors, which are solved for together.
type quad = [4]float64

func makeQuads(n int) []quad {
	numbers := lanes.Make(4*n + 1)
	return unsafe.Slice((*quad)(numbers), n)
}

// inverse is a way to solve with a matrix whose rows are equilibrated.
type inverse interface {
	// solve sets x to the solution for b, and overwrites b.
	solve(x, b []quad, transposed bool)
	bytes() int64
	// work estimates the times of the setup and of one solve, in nanoseconds of a typical core.
	work() (setup, solve float64)
}

// Solver solves with one matrix of a Family.
type Solver struct {
	inverse inverse
	// position is the place of each unknown in the vectors that inverse takes.
	position []int32
	rowScale []float64
}

// buffers holds *[]quad. All solvers share them, since a caller makes many solvers of one size.
var buffers sync.Pool

// borrow returns n quads with any values. The caller puts them back in buffers.
func borrow(n int) *[]quad {
	buffer, _ := buffers.Get().(*[]quad)
	if buffer == nil || cap(*buffer) < n {
		fresh := makeQuads(n)
		return &fresh
	}
	*buffer = (*buffer)[:n]
	return buffer
}

// Solve replaces each vector b by the solution x of (Mass - gamma J) x = b, or of the transposed
// system. Four vectors take the time of one.
func (s *Solver) Solve(vectors [][]float64, transposed bool) {
	n := len(s.position)
	buffer := borrow(2 * n)
	defer buffers.Put(buffer)
	b := (*buffer)[:n]
	x := (*buffer)[n:]
	for first := 0; first < len(vectors); first += len(quad{}) {
		// Spare lanes repeat the last vector.
		lane := func(l int) []float64 { return vectors[min(first+l, len(vectors)-1)][:n] }
		v0, v1, v2, v3 := lane(0), lane(1), lane(2), lane(3)
		// With R the row scale, A x = b is (R A) x = R b, and A' x = b is x = R (R A)'^-1 b.
		for i, at := range s.position {
			scale := 1.0
			if !transposed {
				scale = s.rowScale[i]
			}
			to := &b[at]
			to[0] = scale * v0[i]
			to[1] = scale * v1[i]
			to[2] = scale * v2[i]
			to[3] = scale * v3[i]
		}
		s.inverse.solve(x, b, transposed)
		for i, at := range s.position {
			scale := 1.0
			if transposed {
				scale = s.rowScale[i]
			}
			from := &x[at]
			v0[i] = scale * from[0]
			v1[i] = scale * from[1]
			v2[i] = scale * from[2]
			v3[i] = scale * from[3]
		}
	}
}

// Bytes returns the memory that the solver holds, without what it shares with its family.
func (s *Solver) Bytes() int64 { return s.inverse.bytes() + 8*int64(len(s.rowScale)) }

// Cost estimates the time of the Factor that made s over that of one Solve of up to four vectors.
// It counts operations, and so is the same on every run.
func (s *Solver) Cost() float64 {
	setup, solve := s.inverse.work()
	return setup / max(solve, 1)
}
