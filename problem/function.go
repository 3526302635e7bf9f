package problem

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
	"github.com/hjbdb/hjbdb/internal/suggest"
	"github.com/hjbdb/hjbdb/problem/internal/formula"
)

// elementary are the functions of one argument, which apply to each element.
var elementary = map[string]func([]*graph.Node) *graph.Node{
	"sin": unary(graph.Sin), "cos": unary(graph.Cos), "tan": unary(graph.Tan), "tanh": unary(graph.Tanh),
	"exp": unary(graph.Exp), "log": unary(graph.Log), "sqrt": unary(graph.Sqrt), "abs": unary(graph.Abs),
	"cosh": hyperbolic(graph.Add), "sinh": hyperbolic(graph.Sub), "sign": sign,
}

// forms show how the other functions are called.
var forms = map[string]string{
	"min": "min(a, b)", "max": "max(a, b)", "integral": "integral(e)", "sum": "sum(e)", "dot": "dot(a, b)",
	"laplace": "laplace(y)", "central": "central(y, x1)", "forward": "forward(y, x1)", "backward": "backward(y, x1)",
}

var functionNames = slices.AppendSeq(slices.Collect(maps.Keys(elementary)), maps.Keys(forms))

// synonyms give our form of what other languages and papers write.
var synonyms = map[string]string{
	"ln": "log(y)", "pow": "a^b", "power": "a^b", "norm": "sqrt(sum(y^2))", "heaviside": "(y > 0)", "sech": "1/cosh(y)",
	"lap": "laplace(y)", "laplacian": "laplace(y)", "δ": "laplace(y)", "int": "integral(e)", "trapz": "integral(e)",
	"diff": "central(y, x1)", "grad": "central(y, x1)", "div": "central(y, x1)", "dx": "central(y, x1)",
	"minimum": "min(a, b)", "maximum": "max(a, b)",
}

func unary(op graph.Op) func([]*graph.Node) *graph.Node {
	return func(x []*graph.Node) *graph.Node { return graph.Unary(op, x[0]) }
}

// hyperbolic returns (exp(x) op exp(-x)) / 2.
func hyperbolic(op graph.Op) func([]*graph.Node) *graph.Node {
	return func(x []*graph.Node) *graph.Node {
		both := graph.Binary(op, graph.Unary(graph.Exp, x[0]), graph.Unary(graph.Exp, graph.Unary(graph.Neg, x[0])))
		return graph.Binary(graph.Mul, graph.Scalar(0.5), both)
	}
}

func sign(x []*graph.Node) *graph.Node {
	zero := graph.Scalar(0)
	return graph.Binary(graph.Sub, graph.Binary(graph.Less, zero, x[0]), graph.Binary(graph.Less, x[0], zero))
}

func (s scope) call(e *formula.Expr) (value, error) {
	name := strings.ToLower(e.Name)
	if err := s.checkCall(e, name); err != nil {
		return value{}, err
	}
	args, err := s.vectors(e.Args)
	if err != nil {
		return value{}, err
	}
	var v value
	switch {
	case name == "laplace" || firstDifferences[name] != 0:
		v, err = s.difference(e, name, args[0])
	case !broadcastable(args...):
		err = mismatch(e, args[0], args[1])
	case name == "min":
		v = s.pointwise(fold(graph.Min), args...)
	case name == "max":
		v = s.pointwise(fold(graph.Max), args...)
	case elementary[name] != nil:
		v = s.pointwise(elementary[name], args...)
	default:
		v, err = s.total(e, name, s.pointwise(fold(graph.Mul), args...))
	}
	v.id = digest(name, ids(args)...)
	return v, err
}

// checkCall checks that the function exists and has the right number of arguments.
func (s scope) checkCall(e *formula.Expr, name string) error {
	form, known := forms[name]
	if elementary[name] != nil {
		form, known = name+"(y)", true
	}
	_, isValue := s.names[e.Name]
	wanted := 1 + strings.Count(form, ",")
	switch {
	case !known && isValue:
		return fmt.Errorf("%s is not a function; did you mean %s*(...)?", e.Name, e.Name)
	case !known && synonyms[name] != "":
		return fmt.Errorf("unknown function %q; did you mean %s?", e.Name, synonyms[name])
	case !known:
		return fmt.Errorf("unknown function %q; %s", e.Name, suggest.Instead(name, functionNames))
	case len(e.Args) == wanted, len(e.Args) > wanted && (name == "min" || name == "max"):
		return nil
	}
	return fmt.Errorf("%s has the wrong number of arguments; write it as %s", e, form)
}

// maxCoupling bounds the dense block that a sum in a rate puts into the Jacobian.
const maxCoupling = 1 << 22

// total returns the integral or the sum of a, which for dot is the product of its arguments.
func (s scope) total(e *formula.Expr, name string, a value) (value, error) {
	length := a.node.Len()
	if a.node.Uses(graph.UsesState) && length*s.rateSize > maxCoupling && s.rateSize > 1 && length > 1 {
		return value{}, fmt.Errorf("%s couples each of %d rates to %d values, past the limit of %d pairs; use a coarser grid", e, s.rateSize, length, maxCoupling)
	}
	if name != "integral" {
		ones := sparse.Selection(make([]int32, length), 1).Transpose()
		return value{node: graph.Linear(ones, a.node)}, nil
	}
	if len(s.grid) == 0 {
		return value{}, fmt.Errorf("%s needs a [grid]; without one write sum(y^2), or dot(y, M*y) with a mass matrix", e)
	}
	if err := needLength(e.Args[0], a, "the grid", s.grid.Size()); err != nil {
		return value{}, err
	}
	return value{node: graph.Linear(s.grid.Trapezoid(), a.node)}, nil
}
