package shifted

// request says how to solve.
type request struct {
	transposed bool
	// rough asks for Precondition's accuracy.
	rough bool
}

// inverse is a way to solve with a matrix whose rows are scaled.
type inverse interface {
	// solve sets x to the solution for b, and overwrites b.
	solve(x, b []quad, how request)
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

// Solve replaces each vector b by the solution x of (Mass - gamma J) x = b, or of the transposed
// system. Four vectors take the time of one. Multigrid's error is about 1e-2 of x, except where an
// unknown is a difference of others, as in the transposed wave equation; an iteration converges there too.
func (s *Solver) Solve(vectors [][]float64, transposed bool) {
	s.solveVectors(vectors, request{transposed: transposed})
}

// Precondition is Solve for the inside of an iteration that gains no more than a digit a step anyway.
// Where Solve takes three or four multigrid cycles, it takes one, which is a linear map.
func (s *Solver) Precondition(vectors [][]float64, transposed bool) {
	s.solveVectors(vectors, request{transposed: transposed, rough: true})
}

func (s *Solver) solveVectors(vectors [][]float64, how request) {
	n := len(s.position)
	buffer := borrow(2 * n)
	defer giveBack(buffer)
	b := (*buffer)[:n]
	x := (*buffer)[n:]
	for first := 0; first < len(vectors); first += len(quad{}) {
		// Spare lanes repeat the last vector.
		lane := func(l int) []float64 { return vectors[min(first+l, len(vectors)-1)][:n] }
		v0, v1, v2, v3 := lane(0), lane(1), lane(2), lane(3)
		for i, at := range s.position {
			scale := s.scale(i, !how.transposed)
			to := &b[at]
			to[0] = scale * v0[i]
			to[1] = scale * v1[i]
			to[2] = scale * v2[i]
			to[3] = scale * v3[i]
		}
		s.inverse.solve(x, b, how)
		for i, at := range s.position {
			scale := s.scale(i, how.transposed)
			from := &x[at]
			v0[i] = scale * from[0]
			v1[i] = scale * from[1]
			v2[i] = scale * from[2]
			v3[i] = scale * from[3]
		}
	}
}

// solveQuads is Solve for vectors that lie in quads. It sets x, which may be b, to the solution for b.
func (s *Solver) solveQuads(x, b []quad, how request) {
	n := len(s.position)
	buffer := borrow(2 * n)
	defer giveBack(buffer)
	ownB := (*buffer)[:n]
	ownX := (*buffer)[n:]
	for i, at := range s.position {
		copyScaled(&ownB[at], s.scale(i, !how.transposed), &b[i])
	}
	s.inverse.solve(ownX, ownB, how)
	for i, at := range s.position {
		copyScaled(&x[i], s.scale(i, how.transposed), &ownX[at])
	}
}

// scale returns the scale of row i if it applies, and else 1. With R those scales,
// A x = b is (R A) x = R b, and A' x = b is x = R (R A)'^-1 b.
func (s *Solver) scale(i int, applies bool) float64 {
	if applies {
		return s.rowScale[i]
	}
	return 1
}

func copyScaled(to *quad, scale float64, from *quad) {
	for l, v := range from {
		to[l] = scale * v
	}
}

// Bytes returns the memory that the solver holds, without what it shares with its family.
func (s *Solver) Bytes() int64 { return s.inverse.bytes() + 8*int64(len(s.rowScale)) }

// Cost estimates the time of the Factor that made s over that of one Precondition of up to four vectors.
// It counts operations, and so is the same on every run.
func (s *Solver) Cost() float64 {
	setup, solve := s.inverse.work()
	return setup / max(solve, 1)
}
