package graph

import "math"

// jet holds the first and second partial derivatives of a pointwise node in its arguments a and b.
type jet struct{ a, b, aa, ab, bb float64 }

// apply1 returns the value of a pointwise node on one element. A unary node ignores b.
func (n *Node) apply1(a, b float64) float64 {
	if n.op.unary() {
		return n.function()(a)
	}
	return operators[n.op](a, b)
}

// jet returns the derivatives of a pointwise node on one element, where its value is the one given.
//
// They are 0 at a jump. At a kink they are those of one side, and for Abs the mean of both. Where a root's slope is
// infinite it is taken as finite, so that Newton's method can leave that point, and beyond its domain as 0.
// The arguments of a Mask may be undefined where it is shut, so a caller must take 0 times NaN as 0.
func (n *Node) jet(a, b, value float64) jet {
	if n.op.unary() {
		first, second := n.unarySlopes(a, value)
		return jet{a: first, aa: second}
	}
	switch n.op {
	case Add:
		return jet{a: 1, b: 1}
	case Mul:
		return jet{a: b, b: a, ab: 1}
	case Div:
		return jet{a: 1 / b, b: -value / b, ab: -1 / (b * b), bb: 2 * value / (b * b)}
	case Pow:
		return powerJet(a, b, value)
	case Min:
		return jet{a: indicator(a <= b), b: indicator(b < a)}
	case Max:
		return jet{a: indicator(b <= a), b: indicator(a < b)}
	case Atan2:
		return angleJet(a, b)
	case Mask:
		return jet{b: indicator(a != 0)}
	}
	return jet{}
}

func (n *Node) unarySlopes(a, value float64) (first, second float64) {
	switch n.op {
	case Sin:
		return math.Cos(a), -value
	case Cos:
		return -math.Sin(a), -value
	case Tan:
		first = 1 + value*value
		return first, 2 * value * first
	case Exp:
		return value, value
	case Log:
		return 1 / a, -1 / (a * a)
	case Sqrt:
		root := powerJet(a, 0.5, value)
		return root.a, root.aa
	case Tanh:
		first = 1 - value*value
		return first, -2 * value * first
	case Atan:
		first = 1 / (1 + a*a)
		return first, -2 * a * first * first
	case Asin, Acos:
		square := 1 - a*a
		if square <= 0 {
			return arcSign(n.op) * indicator(square == 0), 0
		}
		first = arcSign(n.op) / math.Sqrt(square)
		return first, a * first / square
	case Erf:
		first = 2 / math.SqrtPi * math.Exp(-a*a)
		return first, -2 * a * first
	case lookup:
		return n.table.slopes[n.table.piece(a)], 0
	case Abs:
		return indicator(a > 0) - indicator(a < 0), 0
	}
	return 0, 0
}

// arcSign returns the sign of the slope of Asin or Acos.
func arcSign(op Op) float64 {
	if op == Acos {
		return -1
	}
	return 1
}

// powerJet returns the derivatives of a^b. Those in b are 0 unless a is positive.
func powerJet(a, b, value float64) jet {
	switch {
	case a == 0 && b <= 1:
		return jet{a: b}
	case a == 0:
		return jet{aa: 2 * indicator(b == 2)}
	case math.IsNaN(value):
		return jet{}
	}
	lower := value / a
	j := jet{a: b * lower, aa: b * (b - 1) * lower / a}
	if math.IsInf(j.aa, 0) && math.Abs(a) < 1 {
		j.aa = 0 // a is 0 but for rounding
	}
	if a > 0 {
		log := math.Log(a)
		j.b = value * log
		j.ab = lower * (1 + b*log)
		j.bb = j.b * log
	}
	return j
}

// angleJet returns the derivatives of atan2(a, b).
func angleJet(a, b float64) jet {
	square := a*a + b*b
	if square == 0 {
		return jet{}
	}
	da := b / square
	db := -a / square
	return jet{a: da, b: db, aa: 2 * da * db, ab: db*db - da*da, bb: -2 * da * db}
}
