package problem

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/hjbdb/hjbdb/internal/graph"
	"github.com/hjbdb/hjbdb/internal/sparse"
)

const maxTokens = 4000

// term is a parsed expression with its canonical text, in which parameters are numbers.
type term struct {
	node        *graph.Node
	text        string
	differenced bool
}

func literal(v float64) term { return term{node: graph.Scalar(v), text: fmt.Sprint(v)} }

// scope holds what expressions may use, and the tokens left of the one being read.
type scope struct {
	grid   *grid
	names  map[string]term
	sums   bool
	tokens []string
}

var (
	token     = regexp.MustCompile(`(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[\pL_][\pL\d_]*|\*\*|[<>=!]=|\S`)
	functions = map[string]graph.Op{
		"sin": graph.Sin, "cos": graph.Cos, "tan": graph.Tan, "exp": graph.Exp,
		"log": graph.Log, "sqrt": graph.Sqrt, "tanh": graph.Tanh, "abs": graph.Abs,
	}
	operators = map[string]struct {
		op    graph.Op
		power int
	}{
		"<": {graph.Less, 1}, ">": {graph.Less, 1}, "<=": {graph.LessEqual, 1}, ">=": {graph.LessEqual, 1},
		"==": {graph.Equal, 1}, "!=": {graph.NotEqual, 1}, "+": {graph.Add, 2}, "-": {graph.Sub, 2},
		"*": {graph.Mul, 3}, "/": {graph.Div, 3}, "^": {graph.Pow, 4}, "min": {graph.Min, 0}, "max": {graph.Max, 0},
	}
	differences = map[string][3]float64{"central": {-0.5, 0, 0.5}, "forward": {0, -1, 1}, "backward": {-1, 1, 0}}
)

// parse reads a TOML string or number as an expression.
func (s *scope) parse(value any) (term, error) {
	s.tokens = token.FindAllString(strings.ReplaceAll(fmt.Sprint(value), "**", "^"), maxTokens+1)
	if value == nil || len(s.tokens) > maxTokens {
		return term{}, fmt.Errorf("give an expression, of at most %d symbols", maxTokens)
	}
	t, err := s.expression(1)
	if err == nil && len(s.tokens) > 0 {
		err = fmt.Errorf("unexpected %q; is an operator such as * missing before it?", s.tokens[0])
	}
	return t, err
}

func (s *scope) accept(symbol string) bool {
	if len(s.tokens) == 0 || s.tokens[0] != symbol {
		return false
	}
	s.tokens = s.tokens[1:]
	return true
}

func combine(symbol string, a, b term) term {
	text := fmt.Sprintf("%s(%s,%s)", symbol, a.text, b.text)
	if symbol[0] == '>' {
		a, b = b, a
	}
	return term{graph.Binary(operators[symbol].op, a.node, b.node), text, a.differenced || b.differenced}
}

// expression reads operators that bind at least as tightly as power.
func (s *scope) expression(power int) (term, error) {
	left, err := s.operand()
	for compared := false; err == nil && len(s.tokens) > 0 && operators[s.tokens[0]].power >= power; {
		symbol := s.tokens[0]
		own := operators[symbol].power
		if compared && own == 1 {
			return left, errors.New("comparisons don't chain; write (a < b)*(b < c)")
		}
		s.tokens, compared = s.tokens[1:], own == 1
		var right term
		if right, err = s.expression(min(own+1, 4)); err == nil {
			left = combine(symbol, left, right)
		}
	}
	return left, err
}

func (s *scope) operand() (term, error) {
	if len(s.tokens) == 0 {
		return term{}, errors.New("the expression ends early; complete it")
	}
	word := s.tokens[0]
	s.tokens = s.tokens[1:]
	switch {
	case word == "+":
		return s.expression(4)
	case word == "-":
		t, err := s.expression(4)
		if err != nil {
			return t, err
		}
		return combine("*", literal(-1), t), nil
	case word == "(" || s.accept("("):
		var args []term
		for more := true; more; more = s.accept(",") {
			t, err := s.expression(1)
			if err != nil {
				return t, err
			}
			args = append(args, t)
		}
		if !s.accept(")") {
			return term{}, errors.New("a bracket is not closed; add ) or a missing operator")
		}
		return s.call(strings.ToLower(word), args)
	}
	if t, ok := s.names[word]; ok {
		return t, nil
	}
	if v, err := strconv.ParseFloat(word, 64); err == nil && finite(v) {
		return literal(v), nil
	}
	return term{}, fmt.Errorf("unknown name %q; use one of %v, or add it to [parameters]", word, slices.Sorted(maps.Keys(s.names)))
}

func (s *scope) call(name string, args []term) (term, error) {
	a, b, g := args[0], args[len(args)-1], s.grid
	result := term{text: fmt.Sprintf("%s(%s,%s)", name, a.text, b.text), differenced: a.differenced}
	op, pointwise := functions[name]
	weights, difference := differences[name]
	along := slices.Index([]string{"x1", "x2", "x3"}[:len(g.axes)], b.text)
	switch {
	case name == "(" && len(args) == 1:
		return a, nil
	case (name == "min" || name == "max") && len(args) == 2:
		return combine(name, a, b), nil
	case pointwise && len(args) == 1:
		result.node = graph.Unary(op, a.node)
	case (difference || name == "laplace") && a.differenced && g.boundary == "neumann":
		return a, errors.New("a difference of a difference is not defined at a Neumann edge; expand it by the product rule")
	case name == "laplace" && len(args) == 1 && len(g.axes) > 0:
		sum := sparse.New(g.size, g.size, nil)
		for _, axis := range g.axes {
			sum = sum.Add(g.stencil(axis, [3]float64{1, -2, 1}).ScaleRows([]float64{1 / (axis.h * axis.h)}))
		}
		result.node = graph.Linear(sum, a.node)
	case difference && len(args) == 2 && along >= 0:
		axis := g.axes[along]
		result.node, result.differenced = graph.Linear(g.stencil(axis, weights).ScaleRows([]float64{1 / axis.h}), a.node), true
	case s.sums && (name == "sum" || name == "integral" && len(g.axes) > 0) && len(args) == 1:
		result.node = graph.Linear(g.weights(name == "integral"), a.node)
	case s.sums && name == "dot" && len(args) == 2:
		result.node = graph.Linear(g.weights(false), combine("*", a, b).node)
	default:
		return a, fmt.Errorf("can't apply %q to these arguments; there are %v of one argument, min and max of two, "+
			"on a grid laplace(y) and central, forward or backward(y, x1), and in costs integral, sum and dot", name, slices.Sorted(maps.Keys(functions)))
	}
	return result, nil
}
