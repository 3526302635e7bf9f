package graph

import (
	"fmt"
	"slices"
	"strconv"
)

// Nonlinear is the degree of a term that is no polynomial of degree 2 or less in the state.
const Nonlinear = 3

// maxTerms bounds the terms of one multiplied-out product; a larger one is kept whole.
const maxTerms = 64

// maxParts bounds the parts that are placed in a concatenation one by one, each at the cost of its whole length.
const maxParts = 16

// Term is the product Factor Body. Factor is a scalar in the time and the controls.
// Body is homogeneous of the given degree in the state, unless that is Nonlinear.
type Term struct {
	Factor, Body *Node
	Degree       int
}

// Varying reports whether the body depends on the time or the controls, as sin(x1 - t) does.
func (t Term) Varying() bool { return t.Body.Uses(UsesTime | UsesControl) }

// Node returns the term as one expression.
func (t Term) Node() *Node { return Binary(Mul, t.Factor, t.Body) }

// masked returns the term where a scalar in the time and the controls is not 0.
// Only a fixed polynomial is defined everywhere; any other body needs the mask too.
func (t Term) masked(condition *Node) Term {
	t.Factor = Binary(Mask, condition, t.Factor)
	if t.Degree == Nonlinear || t.Varying() {
		t.Body = Binary(Mask, condition, t.Body)
	}
	return t
}

// Split writes n as a sum of terms, each of n's length.
func Split(n *Node) []Term {
	one := Scalar(1)
	return memoised(func(self func(*Node) []Term, n *Node) []Term {
		var sum []Term
		add := func(t Term) { sum = addTerm(sum, t, n.length) }
		switch {
		case n.op == unknowns:
			add(Term{one, n, 1})
		case n.op == constant:
			add(Term{one, n, 0})
		case n.length == 1 && !n.Uses(UsesState):
			add(Term{n, one, 0})
		case n.op == concat && len(n.args) > maxParts:
			half := len(n.args) / 2
			return self(Concat(Concat(n.args[:half]...), Concat(n.args[half:]...)))
		case n.op == Add || n.op == linear || n.op == concat:
			offset := 0
			for _, a := range n.args {
				for _, t := range self(a) {
					switch n.op {
					case linear:
						t.Body = Linear(n.matrix, t.Body)
					case concat:
						t.Body = Linear(placement(offset, a.length, n.length), t.Body)
					}
					add(t)
				}
				offset += a.length
			}
		case n.op == Div && !n.args[1].Uses(UsesState) && !n.args[0].is(1):
			return self(Binary(Mul, n.args[0], Binary(Div, one, n.args[1])))
		case n.op == Mul && len(self(n.args[0]))*len(self(n.args[1])) <= maxTerms:
			for _, a := range self(n.args[0]) {
				for _, b := range self(n.args[1]) {
					add(Term{Binary(Mul, a.Factor, b.Factor), Binary(Mul, a.Body, b.Body), min(a.Degree+b.Degree, Nonlinear)})
				}
			}
		case n.op == Mask && n.args[0].length == 1 && !n.args[0].Uses(UsesState):
			for _, t := range self(n.args[1]) {
				add(t.masked(n.args[0]))
			}
		case n.Uses(UsesState):
			add(Term{one, n, Nonlinear})
		default:
			add(Term{one, n, 0})
		}
		return sum
	})(n)
}

func addTerm(sum []Term, t Term, length int) []Term {
	if t.Body = Spread(t.Body, length); t.Body.is(0) {
		return sum
	}
	i := slices.IndexFunc(sum, func(s Term) bool {
		return s.Degree == t.Degree && s.Factor.key == t.Factor.key && s.Varying() == t.Varying()
	})
	if i < 0 {
		return append(sum, t)
	}
	sum[i].Body = Binary(Add, sum[i].Body, t.Body)
	return sum
}

var names = [...]string{
	Sin: "sin", Cos: "cos", Tan: "tan", Exp: "exp", Log: "log", Sqrt: "sqrt", Tanh: "tanh", Abs: "abs",
	Atan: "atan", Asin: "asin", Acos: "acos", Erf: "erf", Floor: "floor", lookup: "table", Atan2: "atan2", Mask: "if",
	Add: "+", Mul: "*", Div: "/", Pow: "^", Min: "min", Max: "max", Less: "<", LessEqual: "<=", Equal: "==", NotEqual: "!=",
}

// Format writes a term's factor as text, with the given names for the controls.
// A sum over a field is shown as "sum(...)".
func Format(n *Node, controls []string) string { return format(n, controls, maxFormatDepth) }

// maxFormatDepth cuts the text short, which can double with each level since operands are shared.
const maxFormatDepth = 12

func format(n *Node, controls []string, depth int) string {
	switch {
	case depth == 0:
		return "..."
	case n.plain != nil:
		return format(n.plain, controls, depth)
	case n.op == constant:
		return strconv.FormatFloat(n.values[0], 'g', -1, 64)
	case n.op == clock:
		return "t"
	case n.op == control:
		return controls[n.index]
	case !n.op.pointwise():
		return "sum(...)"
	case n.op.unary():
		return fmt.Sprintf("%s(%s)", names[n.op], format(n.args[0], controls, depth-1))
	}
	a, b := format(n.args[0], controls, depth-1), format(n.args[1], controls, depth-1)
	if n.op == Mask {
		return fmt.Sprintf("if(%s, %s, 0)", a, b)
	}
	if n.op == Min || n.op == Max || n.op == Atan2 {
		return fmt.Sprintf("%s(%s, %s)", names[n.op], a, b)
	}
	return fmt.Sprintf("(%s %s %s)", a, names[n.op], b)
}
