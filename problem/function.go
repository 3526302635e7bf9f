package problem

import (
	"fmt"
	"maps"
	"math"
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
	"cosh": hyperbolic(graph.Add), "sinh": hyperbolic(graph.Sub),
	"atan": unary(graph.Atan), "asin": unary(graph.Asin), "acos": unary(graph.Acos), "erf": unary(graph.Erf),
	"log10": log10,
}

// joining are the functions of several arguments that apply to each element.
var joining = map[string]func([]*graph.Node) *graph.Node{
	"min": fold(graph.Min), "max": fold(graph.Max), "atan2": fold(graph.Atan2), "pow": fold(graph.Pow), "if": choice,
}

// yielding are the functions that can't be called where the problem has a value of the same name.
var yielding = []string{"atan", "atan2", "asin", "acos", "erf", "log10", "floor", "mod", "pow", "if", "interp", "hold", "at", "diffuse"}

// forms show how the other functions are called.
var forms = map[string]string{
	"min": "min(a, b)", "max": "max(a, b)", "integral": "integral(e)", "sum": "sum(e)", "dot": "dot(a, b)",
	"laplace": "laplace(y)", "central": "central(y, x1)", "forward": "forward(y, x1)", "backward": "backward(y, x1)",
	"atan2": "atan2(y, x)", "pow": "pow(a, b)", "mod": "mod(a, b)", "if": "if(condition, a, b)",
	"interp": "interp(t, times, values)", "hold": "hold(t, times, values)", "diffuse": "diffuse(k, y)", "at": "at(y, x1)",
	"sign": "sign(y)", "floor": "floor(y)",
}

var functionNames = slices.AppendSeq(slices.Collect(maps.Keys(elementary)), maps.Keys(forms))

// synonyms give our form of what other languages and papers write.
var synonyms = map[string]string{
	"ln": "log(y)", "power": "a^b", "norm": "sqrt(sum(y^2))", "heaviside": "(y > 0)", "sech": "1/cosh(y)",
	"lap": "laplace(y)", "laplacian": "laplace(y)", "δ": "laplace(y)", "int": "integral(e)", "trapz": "integral(e)",
	"diff": "central(y, x1)", "grad": "central(y, x1)", "div": "central(y, x1)", "dx": "central(y, x1)",
	"minimum": "min(a, b)", "maximum": "max(a, b)",
	"arctan": "atan(y)", "arctan2": "atan2(y, x)", "arcsin": "asin(y)", "arccos": "acos(y)", "erfc": "1 - erf(y)", "ceil": "-floor(-y)",
	"round": "floor(y + 0.5)", "where": "if(condition, a, b)", "ifelse": "if(condition, a, b)", "if_else": "if(condition, a, b)",
	"interp1": "interp(t, times, values)", "rem": "mod(a, b)", "fmod": "mod(a, b)",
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

func log10(x []*graph.Node) *graph.Node {
	return graph.Binary(graph.Mul, graph.Scalar(math.Log10E), graph.Unary(graph.Log, x[0]))
}

func floor(a *graph.Node) *graph.Node { return graph.Unary(graph.Floor, a) }

func first(x []*graph.Node) *graph.Node { return x[0] }

// modulo returns a - b floor(a/b), which has the sign of b.
func (s scope) modulo(e *formula.Expr, args []value) value {
	whole := s.staircase(e, args, fold(graph.Div), floor)
	return s.pointwise(fold(graph.Sub), args[0], s.pointwise(fold(graph.Mul), args[1], whole))
}

// choice returns if(x[0], x[1], x[2]).
func choice(x []*graph.Node) *graph.Node {
	otherwise := graph.Binary(graph.Equal, x[0], graph.Scalar(0))
	return graph.Binary(graph.Add, graph.Binary(graph.Mask, x[0], x[1]), graph.Binary(graph.Mask, otherwise, x[2]))
}

// lookUpTable applies interp or hold.
func (s scope) lookUpTable(e *formula.Expr, name string, args []value) (value, error) {
	var columns [2][]float64
	for i := range columns {
		column, fixed := args[i+1].node.Constant()
		if !fixed || !finite(column...) {
			return value{}, fmt.Errorf("%s in %s is not a list of fixed numbers; name one under [data], as \"prices.csv:hour\"", e.Args[i+1], e)
		}
		columns[i] = column
	}
	xs, ys := columns[0], columns[1]
	if len(xs) != len(ys) {
		return value{}, fmt.Errorf("%s has %d values and %s has %d; give a table's columns one length", e.Args[1], len(xs), e.Args[2], len(ys))
	}
	for i := 1; i < len(xs); i++ {
		if xs[i] < xs[i-1] {
			return value{}, fmt.Errorf("%s does not ascend: value %d is %v, after %v; sort the table by it", e.Args[1], i+1, xs[i], xs[i-1])
		}
	}
	if name == "hold" {
		return s.staircase(e, args[:1], first, func(a *graph.Node) *graph.Node { return graph.Hold(xs, ys, a) }), nil
	}
	return s.pointwise(func(x []*graph.Node) *graph.Node { return graph.Interpolate(xs, ys, x[0]) }, args[0]), nil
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
	isDifference := name == "laplace" || firstDifferences[name] != 0
	switch {
	case len(s.grid) == 0 && (isDifference || name == "diffuse" || name == "at"):
		err = fmt.Errorf("%s needs a grid; add [grid] with domain and points, or use a matrix from [data]", e)
	case isDifference:
		v, err = s.difference(e, name, args[0])
	case name == "diffuse":
		v, err = s.diffuse(e, args[0], args[1])
	case name == "at":
		v, err = s.probe(e, args)
	case name == "interp" || name == "hold":
		v, err = s.lookUpTable(e, name, args)
	case !broadcastable(args...):
		err = mismatch(e, args...)
	case name == "sign":
		return s.comparison(e, digest(name, args[0].id), sign, args), nil
	case name == "floor":
		v = s.staircase(e, args, first, floor)
	case name == "mod":
		v = s.modulo(e, args)
	case joining[name] != nil:
		v = s.pointwise(joining[name], args...)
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
	isValue := s.defines(e.Name)
	wanted := 1 + strings.Count(form, ",")
	switch {
	case isValue && slices.Contains(yielding, name):
		return fmt.Errorf("%s is a name of yours, which hides the function; write %s*(...), or rename it to call %s", e.Name, e.Name, form)
	case !known && isValue:
		return fmt.Errorf("%s is not a function; did you mean %s*(...)? An element of a vector is written %s[1]", e.Name, e.Name, e.Name)
	case !known && synonyms[name] != "":
		return fmt.Errorf("unknown function %q; did you mean %s?", e.Name, synonyms[name])
	case !known:
		return fmt.Errorf("unknown function %q; %s", e.Name, suggest.Instead(name, functionNames))
	case len(e.Args) == wanted, len(e.Args) > wanted && (name == "min" || name == "max" || name == "at"):
		return nil
	}
	return fmt.Errorf("%s has the wrong number of arguments; write it as %s", e, form)
}

// probe returns at(args[0], args[1], ...).
func (s scope) probe(e *formula.Expr, args []value) (value, error) {
	if len(args) != 1+len(s.grid) {
		return value{}, fmt.Errorf("%s needs a number for each axis; write it as at(y, %s)", e, strings.Join(axisNames[:len(s.grid)], ", "))
	}
	if err := needLength(e.Args[0], args[0], "the grid", s.grid.Size()); err != nil {
		return value{}, err
	}
	place := make([]float64, len(s.grid))
	for k, axis := range s.grid {
		values, fixed := args[k+1].node.Constant()
		if !fixed || len(values) != 1 {
			return value{}, fmt.Errorf("%s in %s is not one fixed number; for a point that moves, take the integral against a narrow bump", e.Args[k+1], e)
		}
		if !axis.Contains(values[0]) {
			return value{}, fmt.Errorf("%s is outside the grid; give %s from %v to %v", e, axisNames[k], axis.Low, axis.High)
		}
		place[k] = values[0]
	}
	return value{node: graph.Linear(s.grid.Interpolation(place), args[0].node)}, nil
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
	return value{node: graph.Linear(s.grid.Quadrature(), a.node)}, nil
}
