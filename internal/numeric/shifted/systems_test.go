package shifted

import (
	"math/rand/v2"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// system is Mass - gamma J.
type system struct {
	mass, jacobian *sparse.Matrix
	gamma          float64
}

func entry(row, col int, value float64) sparse.Entry {
	return sparse.Entry{Row: int32(row), Col: int32(col), Value: value}
}

// stencil is diffusion and upwind advection on the unit box, with mirrored (Neumann) edges and no inflow.
func stencil(diffusion, speed float64, points ...int) *sparse.Matrix {
	n := 1
	for _, count := range points {
		n *= count
	}
	var entries []sparse.Entry
	for i := range n {
		stride := 1
		for _, count := range points {
			cells := float64(count - 1)
			before, after := i-stride, i+stride
			switch i / stride % count {
			case 0:
				before = after
			case count - 1:
				after = before
			}
			weight := diffusion * cells * cells
			entries = append(entries, entry(i, before, weight), entry(i, after, weight), entry(i, i, -2*weight-speed*cells))
			if before < i {
				entries = append(entries, entry(i, before, speed*cells))
			}
			stride *= count
		}
	}
	return sparse.New(n, n, entries)
}

// blocks joins four square matrices of one size. Nil is zero.
func blocks(n int, parts ...*sparse.Matrix) *sparse.Matrix {
	var entries []sparse.Entry
	for k, part := range parts {
		if part == nil {
			continue
		}
		for _, e := range part.Entries() {
			entries = append(entries, entry(int(e.Row)+k/2*n, int(e.Col)+k%2*n, e.Value))
		}
	}
	return sparse.New(2*n, 2*n, entries)
}

func diagonal(n int, value float64) *sparse.Matrix {
	return sparse.Identity(n).ScaleRows([]float64{value})
}

func heat(gamma float64, points ...int) system {
	return system{jacobian: stencil(0.1, 0, points...), gamma: gamma}
}

// wave is y' = v, v' = laplace(y), with v measured in the given unit.
func wave(unit float64, points ...int) system {
	laplace := stencil(1/unit, 0, points...)
	n := laplace.Rows
	return system{jacobian: blocks(n, nil, diagonal(n, unit), laplace, nil), gamma: 0.05}
}

// reacting is two diffusing fields that feed each other.
func reacting(points ...int) system {
	laplace := stencil(0.1, 0, points...)
	n := laplace.Rows
	return system{jacobian: blocks(n, laplace, diagonal(n, -5), diagonal(n, 3), laplace.ScaleRows([]float64{0.01})), gamma: 0.05}
}

// finiteElements has a mass matrix that is not diagonal, and a penalty on every seventh unknown of the first 100.
func finiteElements(points ...int) system {
	laplace := stencil(1, 0, points...)
	n := laplace.Rows
	var penalties []sparse.Entry
	for i := 0; i < min(n, 100); i += 7 {
		penalties = append(penalties, entry(i, i, -1e30))
	}
	mass := laplace.Pattern().ScaleRows([]float64{0.1}).Add(diagonal(n, 0.5))
	return system{mass: mass, jacobian: laplace.Add(sparse.New(n, n, penalties)), gamma: 0.01}
}

// constrained is heat with a multiplier z for each unknown y: y' = laplace(y) + z, and 0 = y at the
// next unknown. Half of its diagonal is zero.
func constrained(points ...int) system {
	laplace := stencil(0.1, 0, points...)
	n := laplace.Rows
	next := sparse.Selection(append(sparse.Range(n)[1:], 0), n)
	return system{mass: blocks(n, sparse.Identity(n)), jacobian: blocks(n, laplace, sparse.Identity(n), next, nil), gamma: 0.05}
}

// integral is heat in which the first rows depend on the mean, and every row on the first unknown.
func integral(rows int, points ...int) system {
	laplace := stencil(0.1, 0, points...)
	n := laplace.Rows
	entries := laplace.Entries()
	for j := range n {
		entries = append(entries, entry(j, 0, 0.5))
		for i := range rows {
			entries = append(entries, entry(i, j, -3/float64(n)))
		}
	}
	return system{jacobian: sparse.New(n, n, entries), gamma: 0.05}
}

// scrambled is algebraic equations in a random order. Each has one large entry and two small ones.
func scrambled(n int, seed uint64) system {
	random := rand.New(rand.NewPCG(seed, 1))
	var entries []sparse.Entry
	for i, j := range random.Perm(n) {
		entries = append(entries, entry(i, j, 3), entry(i, random.IntN(n), random.Float64()), entry(i, random.IntN(n), -random.Float64()))
	}
	return system{mass: sparse.New(n, n, nil), jacobian: sparse.New(n, n, entries), gamma: 1}
}
