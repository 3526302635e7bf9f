package graph

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
	"github.com/hjbdb/hjbdb/internal/numeric/stencil"
)

// Tape evaluates an expression at one point after another, with its first and second derivatives, and
// allocates nothing after its first use. It serves one goroutine.
//
// Its variables are the chosen inputs, in the order x, u, t. Jacobians come from forward accumulation and
// gradients from reverse accumulation. The Hessian is the sum, over the nonlinear operations, of
// adjoint * tangents' * second derivatives * tangents (Griewank and Walther, "Evaluating Derivatives", 2008).
//
// A root of a negative number is taken as 0, since a step that empties a tank may overshoot. Overshoot tells by how much.
type Tape struct {
	// slots are in the order of evaluation; the last is the result.
	slots []*slot
	// stateless evaluates the slots that are free of the state, and stateful the others.
	stateless, stateful []instruction
	// time and controls are those that stateless was last run for, if known is set.
	time     float64
	controls []float64
	known    bool
	// actives are the slots that depend on the variables, and moving those of them whose tangents change.
	actives, moving []*slot
	// firstControl and timeColumn place u and t among the variables.
	firstControl, timeColumn, variables int
	// differentiated says that the tangents exist.
	differentiated bool
	scratch        []float64
}

// slot holds one operation's results.
type slot struct {
	*Node
	operands []*slot
	// active says that the value depends on the variables, and affine that its tangents never change.
	active, affine bool
	// scalar marks a pointwise operation on single numbers, and slopes is its jet at the last Jacobian.
	scalar         bool
	slopes         jet
	value, adjoint []float64
	tangent        dense.Matrix
	// operator is the matrix of a linear node.
	operator *stencil.Operator
	// lowest and highest are the extremes that a root's argument has had.
	lowest, highest float64
}

// NewTape compiles n, for so many unknowns and controls, with the given inputs as its variables.
func NewTape(n *Node, unknowns, controls int, variables Input) *Tape {
	t := &Tape{}
	if variables&UsesState != 0 {
		t.variables += unknowns
	}
	t.firstControl = t.variables
	if variables&UsesControl != 0 {
		t.variables += controls
	}
	t.timeColumn = t.variables
	if variables&UsesTime != 0 {
		t.variables++
	}
	t.record(withConstantMatrices(n), variables, map[key]*slot{})
	t.plan()
	return t
}

// plan sorts the slots by the work that they need.
func (t *Tape) plan() {
	for _, s := range t.slots {
		s.scalar = s.op.pointwise() && s.length == 1
		switch {
		case s.Uses(UsesState):
			t.stateful = append(t.stateful, newInstruction(s))
		case s.op != constant:
			t.stateless = append(t.stateless, newInstruction(s))
		}
		if s.active {
			t.actives = append(t.actives, s)
		}
		if s.active && !s.affine {
			t.moving = append(t.moving, s)
		}
	}
}

// withConstantMatrices moves the scalar factors out of each dense matrix, which would else need a tangent for each
// entry, and leaves out the rows that nothing reads.
func withConstantMatrices(n *Node) *Node {
	return memoised(func(self func(*Node) *Node, n *Node) *Node {
		if n.op == linear && n.length < n.matrix.Cols && n.args[0].op == apply && n.args[0].args[0].op == constant {
			matrix, vector := n.args[0].args[0], n.args[0].args[1]
			return Apply(Vector(n.matrix.MulDense(matrix.values, vector.length)), self(vector))
		}
		if n.op != apply || n.args[0].op == constant {
			return n.mapArgs(self)
		}
		sum := Vector(make([]float64, n.length))
		for _, term := range Split(n.args[0]) {
			sum = Binary(Add, sum, Binary(Mul, term.Factor, Apply(term.Body, self(n.args[1]))))
		}
		return sum
	})(n)
}

func (t *Tape) record(n *Node, variables Input, known map[key]*slot) *slot {
	if s := known[n.key]; s != nil {
		return s
	}
	s := &slot{Node: n, active: n.Uses(variables), value: n.values}
	if n.op != constant {
		s.value = newVector(n.length)
	}
	if n.op == linear {
		s.operator = stencil.New(n.matrix)
	}
	s.affine = true
	for _, a := range n.args {
		operand := t.record(a, variables, known)
		s.operands = append(s.operands, operand)
		s.affine = s.affine && (operand.affine || !operand.active)
	}
	switch n.op {
	case unknowns, control, clock, linear, concat, Add:
	case Mul, apply:
		s.affine = s.affine && n.args[0].op == constant
	default:
		s.affine = false
	}
	known[n.key] = s
	t.slots = append(t.slots, s)
	return s
}

// newVector aligns a vector that is long enough for the kernels.
func newVector(length int) []float64 {
	if length < lanes.Wide {
		return make([]float64, length)
	}
	return lanes.Make(length)
}

// Fork returns a tape of the same expression for another goroutine. The two share what is read-only.
func (t *Tape) Fork() *Tape {
	fork := &Tape{firstControl: t.firstControl, timeColumn: t.timeColumn, variables: t.variables}
	twins := make(map[*slot]*slot, len(t.slots))
	for _, s := range t.slots {
		twin := &slot{Node: s.Node, active: s.active, affine: s.affine, value: s.values, operator: s.operator}
		if s.op != constant {
			twin.value = newVector(s.length)
		}
		for _, operand := range s.operands {
			twin.operands = append(twin.operands, twins[operand])
		}
		twins[s] = twin
		fork.slots = append(fork.slots, twin)
	}
	fork.plan()
	return fork
}

// Variables returns the number of variables.
func (t *Tape) Variables() int { return t.variables }

// AffineRows returns the number of leading elements whose derivatives are known to be constant.
func (t *Tape) AffineRows() int { return t.result().affineRows() }

func (s *slot) affineRows() (rows int) {
	if s.affine || !s.active {
		return s.length
	}
	for i := 0; s.op == concat && i < len(s.operands); i++ {
		own := s.operands[i].affineRows()
		if rows += own; own < s.operands[i].length {
			break
		}
	}
	return rows
}

func (t *Tape) result() *slot { return t.slots[len(t.slots)-1] }

// Value evaluates the expression. The result is valid until the next call.
func (t *Tape) Value(x []float64, time float64, u []float64) []float64 {
	if !t.known || time != t.time || !slices.Equal(u, t.controls) {
		execute(t.stateless, nil, time, u)
		t.time = time
		t.controls = append(t.controls[:0], u...)
		t.known = true
	}
	execute(t.stateful, x, time, u)
	return t.result().value
}

// ValueFor is Value at the same state and time as before, and computes only what the controls change.
func (t *Tape) ValueFor(u []float64) []float64 {
	for _, s := range t.slots {
		if s.Uses(UsesControl) {
			s.evaluate(nil, t.time, u)
		}
	}
	t.controls = append(t.controls[:0], u...)
	return t.result().value
}

func (s *slot) evaluate(x []float64, time float64, u []float64) {
	switch s.op {
	case unknowns:
		copy(s.value, x)
	case clock:
		s.value[0] = time
	case control:
		s.value[0] = u[s.index]
	case linear:
		clear(s.value)
		s.operator.MulVecAdd(s.value, s.operands[0].value)
	case apply:
		clear(s.value)
		dense.MulVecAdd(s.value, 1, s.denseMatrix(s.operands[0].value), s.operands[1].value)
	case concat:
		rest := s.value
		for _, part := range s.operands {
			rest = rest[copy(rest, part.value):]
		}
	case pairs:
		a := s.operands[0].value
		rest := s.value
		for i, factor := range a {
			products := rest[:i+1]
			for j, other := range a[:i+1] {
				products[j] = factor * other
			}
			rest = rest[i+1:]
		}
	default:
		s.evaluatePointwise()
	}
}

// denseMatrix returns numbers in the shape of the matrix of an Apply.
func (s *slot) denseMatrix(entries []float64) dense.Matrix {
	return dense.Wrap(s.length, s.operands[1].length, entries)
}

// pair returns the operands of a pointwise operation. A unary one has the same twice.
func (s *slot) pair() (a, b *slot) { return s.operands[0], s.operands[len(s.operands)-1] }

// stride returns 0 for a scalar that is broadcast, and else 1.
func (s *slot) stride() int { return min(s.length-1, 1) }

func (s *slot) evaluatePointwise() {
	left, right := s.pair()
	a, b := left.value, right.value
	p, q := left.stride(), right.stride()
	switch {
	case s.length >= lanes.Narrow && (s.op == Add || s.op == Mul):
		s.evaluateLong()
	case s.op == Add:
		for i := range s.value {
			s.value[i] = a[i*p] + b[i*q]
		}
	case s.op == Mul:
		for i := range s.value {
			s.value[i] = a[i*p] * b[i*q]
		}
	case s.op.unary() && kernels[s.op] != nil && s.op != Sqrt:
		kernels[s.op](s.value, a)
	case s.isRoot():
		for i := range s.value {
			s.lowest = min(s.lowest, a[i*p])
			s.highest = max(s.highest, a[i*p])
			s.value[i] = s.apply1(max(a[i*p], 0), b[i*q])
		}
	default:
		for i := range s.value {
			s.value[i] = s.apply1(a[i*p], b[i*q])
		}
	}
}

// evaluateLong computes a sum or a product by a vector kernel.
func (s *slot) evaluateLong() {
	long, other := s.pair()
	if long.length < s.length {
		long, other = other, long
	}
	switch {
	case other.length == s.length && s.op == Add:
		lanes.Add(s.value, long.value, other.value)
	case other.length == s.length:
		lanes.Mul(s.value, long.value, other.value)
	case s.op == Add:
		lanes.Affine(s.value, 1, long.value, other.value[0])
	default:
		lanes.Affine(s.value, other.value[0], long.value, 0)
	}
}

// isRoot reports whether n is a square root or another positive power that is not whole.
func (n *Node) isRoot() bool {
	if n.op != Pow || n.args[1].op != constant || n.args[1].length != 1 {
		return n.op == Sqrt
	}
	power := n.args[1].values[0]
	return power > 0 && power != math.Trunc(power)
}

// Overshoot returns how far below 0 the argument of a root has been since the last call, relative to its whole span.
func (t *Tape) Overshoot() (worst float64) {
	t.known = false
	for _, s := range t.slots {
		if s.lowest < 0 {
			worst = max(worst, -s.lowest/(s.highest-s.lowest))
		}
		s.lowest = 0
		s.highest = 0
	}
	return worst
}

// jetAt returns the derivatives of element i of a pointwise operation. They are 0 where it is undefined.
func (s *slot) jetAt(i int) jet {
	left, right := s.pair()
	a := left.value[i*left.stride()]
	if math.IsNaN(s.value[i]-s.value[i]) || a < 0 && s.isRoot() {
		return jet{}
	}
	return s.jet(a, right.value[i*right.stride()], s.value[i])
}
