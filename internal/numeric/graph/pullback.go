package graph

import "gonum.org/v1/gonum/floats"

// Pullback adds the derivatives of seed . n with respect to the state and the controls, at one
// point, to dx and du. Either may be nil. It works by reverse accumulation, on any expression.
func Pullback(n *Node, x []float64, t float64, u, seed, dx, du []float64) {
	var wanted Input
	if dx != nil {
		wanted |= UsesState
	}
	if du != nil {
		wanted |= UsesControl
	}
	var order []*Node
	adjoints := map[key][]float64{}
	var visit func(*Node)
	visit = func(n *Node) {
		if _, seen := adjoints[n.key]; !seen && n.Uses(wanted) {
			adjoints[n.key] = make([]float64, n.length)
			for _, a := range n.args {
				visit(a)
			}
			order = append(order, n)
		}
	}
	visit(n)
	copy(adjoints[n.key], seed)
	at := point{x: x, u: u, t: t, known: map[key][]float64{}}
	for k := len(order) - 1; k >= 0; k-- {
		n, own := order[k], adjoints[order[k].key]
		switch n.op {
		case unknowns:
			floats.Add(dx, own)
		case control:
			du[n.index] += own[0]
		}
		for i, a := range n.args {
			if a.Uses(wanted) {
				at.pull(n, i, own, adjoints[a.key])
			}
		}
	}
}

// pull adds to sum the part of n's adjoint, own, that passes to its argument i.
func (p *point) pull(n *Node, i int, own, sum []float64) {
	switch n.op {
	case linear:
		floats.Add(sum, n.matrix.MulTransposed(own))
	case concat:
		for _, before := range n.args[:i] {
			own = own[before.length:]
		}
		floats.Add(sum, own[:len(sum)])
	case apply:
		other, cols := p.eval(n.args[1-i]), n.args[1].length
		for row, v := range own {
			if i == 0 {
				floats.AddScaled(sum[row*cols:][:cols], v, other)
			} else {
				floats.AddScaled(sum, v, other[row*cols:][:cols])
			}
		}
	case pairs:
		values := p.eval(n.args[0])
		for j := range values {
			for k := range j + 1 {
				sum[j] += own[0] * values[k]
				sum[k] += own[0] * values[j]
				own = own[1:]
			}
		}
	default:
		slopes := p.eval(partial(n, i))
		for k, v := range own {
			// Under a mask the adjoint is 0, and the slope may be undefined.
			sum[min(k, len(sum)-1)] += mask(v, v*slopes[min(k, len(slopes)-1)])
		}
	}
}
