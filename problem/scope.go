package problem

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/suggest"
	"github.com/hjbdb/hjbdb/problem/internal/formula"
	"github.com/hjbdb/hjbdb/problem/internal/grid"
)

// scope compiles expressions with the names that a problem has defined.
type scope struct {
	grid        grid.Grid
	names       map[string]value
	definitions map[string]*definition
	notes
	// atEdge is set while an outward derivative is compiled.
	atEdge bool
	nudge  nudge
	// rateSize is the size of the state whose rate is being compiled, and else 0.
	rateSize int
}

// notes are what compiling writes down. A scope that is shared needs fresh ones.
type notes struct {
	// expanded keeps the values of the definitions that were used.
	expanded map[expansion]value
	// steps keeps those of the step functions, which a nudge must not change.
	steps map[*formula.Expr]value
	// ties are the model's.
	ties     *[]*graph.Node
	warnings map[string]bool
}

var operators = map[string]graph.Op{
	"+": graph.Add, "-": graph.Sub, "*": graph.Mul, "/": graph.Div, "^": graph.Pow,
	"<": graph.Less, ">": graph.Less, "<=": graph.LessEqual, ">=": graph.LessEqual, "==": graph.Equal, "!=": graph.NotEqual,
}

func newScope() scope {
	pi := numbers(math.Pi)
	names := map[string]value{"pi": pi, "π": pi, "t": {node: graph.Time(), id: digest("time"), coordinate: timeCoordinate}}
	return scope{names: names, definitions: map[string]*definition{}}.fresh()
}

// fresh returns a copy of the scope that writes to nothing of the original.
func (s scope) fresh() scope {
	s.notes = notes{map[expansion]value{}, map[*formula.Expr]value{}, new([]*graph.Node), map[string]bool{}}
	return s
}

// defines reports whether the problem has a value of that name.
func (s scope) defines(name string) bool {
	_, isValue := s.names[name]
	return isValue || s.definitions[name] != nil
}

// read parses and compiles an expression whose value is a scalar or a vector.
func (s scope) read(text string) (*formula.Expr, value, error) {
	e, err := formula.Parse(text)
	if err != nil {
		return nil, value{}, err
	}
	v, err := s.vector(e)
	return e, v, err
}

func (s scope) vector(e *formula.Expr) (value, error) {
	v, err := s.compile(e)
	if err != nil {
		return value{}, err
	}
	return v, needVector(e, v)
}

func (s scope) compile(e *formula.Expr) (value, error) {
	switch e.Kind {
	case formula.Number:
		return numbers(e.Value), nil
	case formula.Name:
		v, err := s.lookUp(e.Name)
		return s.nudged(v), err
	case formula.Call:
		return s.call(e)
	case formula.Negation:
		return s.negation(e)
	case formula.Operator:
		return s.operation(e)
	}
	args, err := s.vectors(e.Args)
	if err != nil {
		return value{}, err
	}
	if e.Kind == formula.List {
		return list(e, args)
	}
	return element(e, args)
}

func (s scope) vectors(exprs []*formula.Expr) (values []value, err error) {
	values = make([]value, len(exprs))
	for i, e := range exprs {
		if values[i], err = s.vector(e); err != nil {
			return nil, err
		}
	}
	return values, nil
}

func ids(values []value) []string {
	list := make([]string, len(values))
	for i, v := range values {
		list[i] = v.id
	}
	return list
}

// lookUp finds a name. The user's own are case-sensitive, and so is t, since T may be meant as the horizon.
func (s scope) lookUp(name string) (value, error) {
	lower := strings.ToLower(name)
	axis := slices.Index(axisNames, lower)
	if v, ok := s.names[name]; ok {
		return v, nil
	}
	switch {
	case s.definitions[name] != nil:
		return s.expand(name)
	case lower == "pi" || axis >= 0 && axis < len(s.grid):
		if v, ok := s.names[lower]; ok {
			return v, nil
		}
	case axis >= 0:
		return value{}, fmt.Errorf("unknown name %q, since the grid has %d axes; add one under [grid], or use another name", name, len(s.grid))
	case lower == "x" && len(s.grid) > 0:
		return value{}, fmt.Errorf(`unknown name %q; did you mean "x1"?`, name)
	case slices.Contains(functionNames, lower):
		return value{}, fmt.Errorf("%s is a function; write %s(...)", name, lower)
	}
	known := slices.DeleteFunc(sortedNames(s.names), func(n string) bool { return n == "π" })
	known = append(known, sortedNames(s.definitions)...)
	if near, ok := suggest.Nearest(name, known); ok {
		return value{}, fmt.Errorf("unknown name %q; did you mean %q?", name, near)
	}
	return value{}, fmt.Errorf("unknown name %q; add it to [parameters], or %s", name, suggest.Instead(name, known))
}

func (s scope) negation(e *formula.Expr) (value, error) {
	a, err := s.compile(e.Args[0])
	if err != nil {
		return value{}, err
	}
	var v value
	if a.matrix != nil {
		v = a.matrix.scaled(graph.Mul, graph.Scalar(-1))
	} else {
		v = s.pointwise(func(x []*graph.Node) *graph.Node { return graph.Unary(graph.Neg, x[0]) }, a)
	}
	if a.literal {
		// -1 must have the digest of a parameter whose value is -1.
		values, _ := v.node.Constant()
		return numbers(values...), nil
	}
	v.id = digest("negation", a.id)
	return v, nil
}

func (s scope) operation(e *formula.Expr) (value, error) {
	a, err := s.compile(e.Args[0])
	if err != nil {
		return value{}, err
	}
	b, err := s.compile(e.Args[1])
	if err != nil {
		return value{}, err
	}
	var v value
	switch {
	case a.matrix != nil || b.matrix != nil:
		v, err = matrixOperation(e, a, b)
	case !broadcastable(a, b):
		err = mismatch(e, a, b)
	case e.Name[0] == '>':
		greater := func(x []*graph.Node) *graph.Node { return graph.Binary(operators[e.Name], x[1], x[0]) }
		return s.comparison(e, digest(e.Name, a.id, b.id), greater, []value{a, b}), nil
	case strings.ContainsAny(e.Name, "<="):
		return s.comparison(e, digest(e.Name, a.id, b.id), fold(operators[e.Name]), []value{a, b}), nil
	default:
		v = s.pointwise(fold(operators[e.Name]), a, b)
	}
	v.id = digest(e.Name, a.id, b.id)
	return v, err
}

// broadcastable reports whether the vectors that are not scalars have one length.
func broadcastable(values ...value) bool {
	length := 1
	for _, v := range values {
		if length > 1 && !v.scalar() && v.node.Len() != length {
			return false
		}
		length = max(length, v.node.Len())
	}
	return true
}

// fold returns the function that joins its operands by op, from the left.
func fold(op graph.Op) func([]*graph.Node) *graph.Node {
	return func(x []*graph.Node) *graph.Node {
		result := x[0]
		for _, next := range x[1:] {
			result = graph.Binary(op, result, next)
		}
		return result
	}
}

// list joins scalars and vectors end to end.
func list(e *formula.Expr, items []value) (value, error) {
	if len(items) == 1 {
		return items[0], nil
	}
	length := 0
	for i, item := range items {
		if e.Args[i].Kind == formula.List {
			return value{}, fmt.Errorf("%s is a list of lists; name a matrix under [data], as A = [[0, 1], [-1, 0]]", e)
		}
		length += item.node.Len()
	}
	if length > maxDimension {
		return value{}, fmt.Errorf("%s has more than %d elements; shorten it", e, maxDimension)
	}
	joined := graph.Concat(nodes(items)...)
	if !slices.ContainsFunc(items, func(v value) bool { return !v.literal }) {
		values, _ := joined.Constant()
		return numbers(values...), nil
	}
	return value{node: joined, id: digest("list", ids(items)...)}, nil
}

// element picks args[0][args[1]], counting from 1.
func element(e *formula.Expr, args []value) (value, error) {
	length := args[0].node.Len()
	index, fixed := args[1].node.Constant()
	if !fixed || len(args) != 2 || len(index) != 1 || index[0] != math.Trunc(index[0]) || index[0] < 1 || index[0] > float64(length) {
		return value{}, fmt.Errorf("%s is no element; give one whole index from 1 to %d", e, length)
	}
	return value{node: graph.Rows(args[0].node, []int32{int32(index[0]) - 1}), id: digest("element", ids(args)...)}, nil
}
