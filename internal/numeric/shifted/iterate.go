package shifted

import "math/rand/v2"

const (
	// tolerance ends the iteration: the size of the last cycle's correction, over that of the solution.
	// The correction is applied, so the error that remains is several times smaller.
	tolerance = 0.02
	// maxCycles bounds a solve.
	maxCycles = 60
	// fewCycles is the most that a solve may take if a single cycle is to serve as a rough one.
	fewCycles = 4
	// trialError is the most relative error that a trial on known solutions may leave.
	trialError = 0.05
	// remembered is how many search directions are kept orthogonal.
	remembered = 3
)

func (m *multigrid) solve(x, b []quad, how request) {
	if !how.rough || m.cycles > fewCycles {
		m.iterate(x, b, how.transposed, maxCycles)
		return
	}
	room := borrow(m.roomForCycle())
	defer giveBack(room)
	m.cycle(m.oriented(how.transposed), x, b, *room, how.transposed)
}

func (m *multigrid) oriented(transposed bool) []level {
	if transposed {
		return m.transposedLevels()
	}
	return m.levels
}

// iterate is the truncated generalised conjugate residual method (Eisenstat, Elman and Schultz, 1983),
// in each lane. It solves C A x = C b, where C is a cycle, so that its residual is close to the error.
// It overwrites b, and returns the number of cycles.
func (m *multigrid) iterate(x, b []quad, transposed bool, limit int) (cycles int) {
	levels := m.oriented(transposed)
	n := len(x)
	buffer := borrow(n + m.roomForCycle())
	defer giveBack(buffer)
	residual := (*buffer)[:n]
	room := (*buffer)[n:]
	m.cycle(levels, residual, b, room, transposed)
	clear(x)

	// A search direction's image is -C A times it.
	type search struct {
		direction, image []quad
		imageSquare      quad
	}
	var searches [remembered]search
	for cycles = 1; cycles < limit; {
		s := &searches[(cycles-1)%remembered]
		if s.direction == nil {
			pair := borrow(2 * n)
			defer giveBack(pair)
			s.direction = (*pair)[:n]
			s.image = (*pair)[n:]
		}
		copy(s.direction, residual)
		combine(b, -1, residual, wholeRows(levels[0].coupling), residual, forward)
		m.cycle(levels, s.image, b, room, transposed)
		cycles++
		for k := range searches {
			other := &searches[k]
			if other != s && other.direction != nil {
				_, overlap := squareAndDot(s.image, other.image)
				factor := negatedRatio(overlap, other.imageSquare)
				addMultiple(s.image, factor, other.image)
				addMultiple(s.direction, factor, other.direction)
			}
		}
		var overlap quad
		s.imageSquare, overlap = squareAndDot(s.image, residual)
		factor := negatedRatio(overlap, s.imageSquare)
		solutionSquare := addMultiple(x, factor, s.direction)
		residualSquare := addMultiple(residual, factor, s.image)
		if !exceeds(residualSquare, tolerance*tolerance, solutionSquare) {
			break
		}
	}
	addMultiple(x, quad{1, 1, 1, 1}, residual)
	return cycles
}

// converges solves for known solutions, from constant to rough, and notes the cycles that it takes.
func (m *multigrid) converges(limit int) bool {
	coupling := m.levels[0].coupling
	n := coupling.Rows
	buffer := borrow(3 * n)
	defer giveBack(buffer)
	known := (*buffer)[:n]
	b := (*buffer)[n : 2*n]
	x := (*buffer)[2*n:]
	random := rand.New(rand.NewPCG(1, 1))
	for i := range known {
		ramp := 2*float64(i)/float64(n) - 1
		noise := random.Float64()
		known[i] = quad{1, ramp, noise, noise - 0.5}
	}
	// This is -A known, so x + known is the error.
	combine(b, -1, known, wholeRows(coupling), known, forward)
	m.cycles = m.iterate(x, b, false, limit+1)
	knownSquare, _ := squareAndDot(known, known)
	errorSquare := addMultiple(x, quad{1, 1, 1, 1}, known)
	for l, square := range errorSquare {
		if !(square <= trialError*trialError*knownSquare[l]) {
			return false
		}
	}
	return m.cycles <= limit
}
