package graph

import (
	"math"
	"slices"
)

// interval holds every value that an element takes where it is defined.
type interval struct{ low, high float64 }

var (
	anything    = interval{math.Inf(-1), math.Inf(1)}
	nonNegative = interval{0, math.Inf(1)}
)

// hull returns the least interval that holds the values, which is anything if one is NaN.
func hull(values ...float64) interval {
	if slices.ContainsFunc(values, math.IsNaN) {
		return anything
	}
	return interval{slices.Min(values), slices.Max(values)}
}

func (a interval) plus(b interval) interval { return hull(a.low+b.low, a.high+b.high) }

func (a interval) times(b interval) interval {
	product := func(x, y float64) float64 { return mask(x, mask(y, x*y)) }
	return hull(product(a.low, b.low), product(a.low, b.high), product(a.high, b.low), product(a.high, b.high))
}

func (a interval) magnitude() interval {
	return interval{max(0, a.low, -a.high), max(-a.low, a.high)}
}

func (a interval) power(p float64) interval {
	switch {
	case math.Mod(p, 2) == 0:
		a = a.magnitude()
	case p != math.Trunc(p):
		a.low = max(a.low, 0)
	case p < 0 && a.low <= 0 && a.high >= 0:
		return anything
	}
	return hull(math.Pow(a.low, p), math.Pow(a.high, p))
}

// bounds returns an interval for an element of a pointwise node, from those of its arguments.
func (n *Node) bounds(a, b interval) interval {
	switch n.op {
	case Sin, Cos:
		return interval{-1, 1}
	case Log, Sqrt:
		return hull(n.apply1(max(a.low, 0), 0), n.apply1(a.high, 0))
	case Exp, Tanh, Atan, Erf, Floor, Min, Max:
		return hull(n.apply1(a.low, b.low), n.apply1(a.high, b.high))
	case Abs:
		return a.magnitude()
	case lookup:
		return hull(n.table.values...) // a sloping piece ends at the next one's value
	case Add:
		return a.plus(b)
	case Mul:
		return a.times(b)
	case Div:
		return a.times(b.power(-1))
	case Pow:
		if b.low == b.high {
			return a.power(b.low)
		}
		if a.low > 0 {
			return nonNegative
		}
	case Mask:
		return hull(0, b.low, b.high)
	case Less, LessEqual, Equal, NotEqual:
		return interval{0, 1}
	}
	return anything
}
