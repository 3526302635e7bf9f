package graph

import (
	"math"
	"slices"
)

// Convex reports whether every element of n is proved to be convex, jointly in the state and the controls, at each
// t >= 0. False means only that no proof was found. An element that is undefined in places, as -log(u) is, counts
// as convex if it is so on a convex domain.
//
// The proof is by the composition rules of disciplined convex programming (Grant, Boyd and Ye, 2006), with intervals
// for the signs. A sum that holds products of affine expressions has its quadratic form factored.
func Convex(n *Node) bool {
	return !slices.ContainsFunc(newProver(n).refined(n), func(s shape) bool { return !s.convex })
}

// Affine reports whether every element of n is proved to be affine, jointly in the state and the controls, at each t.
func Affine(n *Node) bool {
	return !slices.ContainsFunc(newProver(n).shapes(n), func(s shape) bool { return !s.affine() })
}

// shape is what is proved of one element.
type shape struct {
	interval
	convex, concave bool
	// fixed is set if the element depends on t at most.
	fixed bool
	// squares is set if it is a sum of squares of affine elements, so that its root is a norm.
	squares bool
}

func fixedShape(values interval) shape {
	return shape{interval: values, convex: true, concave: true, fixed: true, squares: values.low >= 0}
}

func (s shape) affine() bool { return s.convex && s.concave }

func (s shape) plus(b shape) shape {
	return shape{s.interval.plus(b.interval), s.convex && b.convex, s.concave && b.concave, s.fixed && b.fixed, s.squares && b.squares}
}

// scaled returns the shape times a fixed factor.
func (s shape) scaled(factor interval) shape {
	positive := factor.low >= 0
	negative := factor.high <= 0
	return shape{
		interval: s.times(factor),
		convex:   s.affine() || positive && s.convex || negative && s.concave,
		concave:  s.affine() || positive && s.concave || negative && s.convex,
		fixed:    s.fixed,
		squares:  positive && s.squares,
	}
}

// power returns the shape to a fixed power.
func (s shape) power(p float64) shape {
	result := shape{interval: s.interval.power(p), squares: p == 2 && s.affine()}
	whole := p == math.Trunc(p)
	even := math.Mod(p, 2) == 0
	switch {
	case p == 1:
		return s
	case p > 1 && even:
		result.convex = s.magnitudeIsConvex()
	case p > 1:
		result.convex = s.convex && s.low >= 0 || s.affine() && !whole
	case p > 0:
		result.concave = s.concave
		result.convex = s.squares && p >= 0.5
	case p < 0:
		result.convex = s.concave && (s.low > 0 || !whole)
	}
	return result
}

func (s shape) magnitudeIsConvex() bool {
	return s.affine() || s.convex && s.low >= 0 || s.concave && s.high <= 0
}

// prover finds the shapes of the parts of one expression.
type prover struct {
	// shapes applies the rules. refined also tries the quadratic form of each element that they leave open.
	shapes, refined func(*Node) []shape
	forms           *formProver
}

func newProver(root *Node) *prover {
	p := &prover{}
	p.forms = newFormProver(root, func(n *Node) []shape { return p.shapes(n) })
	p.shapes = memoised(func(_ func(*Node) []shape, n *Node) []shape { return p.apply(n) })
	p.refined = memoised(func(_ func(*Node) []shape, n *Node) []shape {
		shapes := slices.Clone(p.shapes(n))
		for i, s := range shapes {
			if s.convex || s.concave {
				continue
			}
			if !p.forms.convexElement(n, i) {
				break
			}
			shapes[i].convex = true
		}
		return shapes
	})
	return p
}

func (p *prover) apply(n *Node) []shape {
	shapes := make([]shape, 0, n.length)
	switch {
	case n.op == constant:
		for _, v := range n.values {
			shapes = append(shapes, fixedShape(hull(v)))
		}
	case n.op == clock:
		shapes = append(shapes, fixedShape(nonNegative))
	case n.op == unknowns || n.op == control:
		return slices.Repeat([]shape{{interval: anything, convex: true, concave: true}}, n.length)
	case n.op == concat:
		for _, a := range n.args {
			shapes = append(shapes, p.shapes(a)...)
		}
	case n.op == linear:
		of := p.shapes(n.args[0])
		for i := range n.length {
			sum := fixedShape(hull(0))
			columns, values := n.matrix.Row(i)
			for k, j := range columns {
				sum = sum.plus(of[j].scaled(hull(values[k])))
			}
			shapes = append(shapes, sum)
		}
	case n.op == Mul:
		return p.product(n)
	case n.op.pointwise():
		return p.pointwise(n)
	case n.op == apply && !n.args[0].Uses(UsesControl) && !slices.ContainsFunc(p.shapes(n.args[1]), func(s shape) bool { return !s.affine() }):
		return slices.Repeat([]shape{{interval: anything, convex: true, concave: true}}, n.length)
	default:
		return slices.Repeat([]shape{{interval: anything}}, n.length)
	}
	return shapes
}

// element returns that of a list which may be a broadcast scalar.
func element[T shape | float64](list []T, i int) T { return list[min(i, len(list)-1)] }

func (p *prover) pointwise(n *Node) []shape {
	of := p.shapes
	if n.op == Exp || n.op == Max || n.op == Pow {
		of = p.refined
	}
	first := of(n.args[0])
	last := of(n.args[len(n.args)-1])
	shapes := make([]shape, n.length)
	for i := range shapes {
		a := element(first, i)
		b := element(last, i)
		shapes[i] = fixedShape(n.bounds(a.interval, b.interval))
		if !a.fixed || !b.fixed {
			values := shapes[i].interval
			shapes[i] = compose(n.op, a, b)
			shapes[i].interval = values
		}
	}
	return shapes
}

// compose returns the curvature of a function, other than a product, of a and b, which are not both fixed.
func compose(op Op, a, b shape) shape {
	switch {
	case op == Add:
		return a.plus(b)
	case op == Exp:
		return shape{convex: a.convex}
	case op == Log:
		return shape{concave: a.concave}
	case op == Sqrt:
		return a.power(0.5)
	case op == Abs:
		return shape{convex: a.magnitudeIsConvex()}
	case op == Max:
		return shape{convex: a.convex && b.convex}
	case op == Min:
		return shape{concave: a.concave && b.concave}
	case op == Mask && a.fixed:
		return b
	case op == Div && b.fixed:
		return a.scaled(b.interval.power(-1))
	case op == Div && a.fixed:
		return b.power(-1).scaled(a.interval)
	case op == Pow && b.fixed && b.low == b.high:
		return a.power(b.low)
	case op == Pow && a.fixed && a.low > 0:
		return shape{convex: b.affine() || a.low >= 1 && b.convex}
	}
	return shape{}
}

// maxFactors bounds the factors that a product is taken apart into.
const maxFactors = 64

// factors returns the distinct factors of a product, and how often each occurs.
func factors(n *Node) (bases []*Node, powers []float64) {
	waiting := []*Node{n}
	for opened := 0; len(waiting) > 0; waiting = waiting[1:] {
		f := waiting[0]
		i := slices.IndexFunc(bases, func(b *Node) bool { return b.key == f.key })
		switch {
		case f.op == Mul && opened < maxFactors:
			opened++
			waiting = append(waiting, f.args...)
		case i >= 0:
			powers[i]++
		default:
			bases = append(bases, f)
			powers = append(powers, 1)
		}
	}
	return bases, powers
}

// product finds the elements that are a fixed factor times a power of one other.
func (p *prover) product(n *Node) []shape {
	bases, powers := factors(n)
	shapes := make([]shape, n.length)
	of := make([][]shape, len(bases))
	for k, base := range bases {
		of[k] = p.shapes(base)
	}
	for i := range shapes {
		factor := hull(1)
		rest := fixedShape(factor)
		for k, power := range powers {
			switch s := element(of[k], i); {
			case s.fixed:
				factor = factor.times(s.interval.power(power))
			case rest.fixed:
				rest = s.power(power)
			default:
				rest = shape{interval: rest.times(s.interval.power(power))}
			}
		}
		shapes[i] = rest.scaled(factor)
	}
	return shapes
}
