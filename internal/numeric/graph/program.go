package graph

import "github.com/hjbdb/hjbdb/internal/numeric/lanes"

// Program is an expression compiled for batches of states. The parts that don't
// depend on the state are left to Bind, so that a batch pays only for the rest.
type Program struct {
	steps  []step
	rows   []int   // of each register; register 0 is the input
	bound  []*Node // the state-free operands
	result int
}

// step runs one kernel on the registers r, with the bound operands v, at w lanes.
type step func(r, v [][]float64, w int)

// Binding holds a program's state-free operands at one time and control. It is read-only.
type Binding struct{ values [][]float64 }

// Machine holds the registers that one goroutine runs a program in.
type Machine struct {
	program   *Program
	registers [][]float64
	width     int
}

// kernels are the functions that have a vector form.
var kernels = map[Op]func(dst, src []float64){
	Sin: lanes.Sin, Cos: lanes.Cos, Exp: lanes.Exp, Log: lanes.Log, Sqrt: lanes.Sqrt, Tanh: lanes.Tanh,
}

type compiler struct {
	*Program
	register map[key]int
	readers  map[key]int
}

// Compile translates n into a sequence of vector kernels.
func Compile(n *Node) *Program {
	c := compiler{&Program{rows: []int{0}}, map[key]int{}, map[key]int{}}
	c.count(n)
	c.result = c.value(n)
	return c.Program
}

func (c *compiler) count(n *Node) {
	if c.readers[n.key]++; c.readers[n.key] == 1 {
		for _, a := range n.args {
			c.count(a)
		}
	}
}

func (c *compiler) bind(n *Node) int {
	c.bound = append(c.bound, n)
	return len(c.bound) - 1
}

func (c *compiler) allocate(rows int) int {
	c.rows = append(c.rows, rows)
	return len(c.rows) - 1
}

// private reports whether n's register is read once, so that its reader may overwrite it.
func (c *compiler) private(n *Node) bool { return c.readers[n.key] == 1 && n.op != unknowns }

// value emits the steps that compute n, unless they were emitted before, and returns its register.
func (c *compiler) value(n *Node) int {
	if n.op == unknowns {
		return 0
	}
	if _, ok := c.register[n.key]; !ok {
		dst, s := c.translate(n)
		c.steps, c.register[n.key] = append(c.steps, s), dst
	}
	return c.register[n.key]
}

// operand returns a register that holds a with the given length, and whether it may be overwritten.
func (c *compiler) operand(a *Node, length int) (src int, reusable bool) {
	src = c.value(a)
	if a.length == length {
		return src, c.private(a)
	}
	scalar, wide := src, c.allocate(length)
	c.steps = append(c.steps, func(r, _ [][]float64, w int) {
		for i := range length {
			copy(r[wide][i*w:], r[scalar][:w])
		}
	})
	return wide, true
}

// inPlace is operand with a destination, which is the operand's own register if nothing else reads it.
func (c *compiler) inPlace(a *Node, length int) (dst, src int) {
	src, reusable := c.operand(a, length)
	if reusable {
		return src, src
	}
	return c.allocate(length), src
}

func (c *compiler) translate(n *Node) (int, step) {
	switch {
	case !n.Uses(UsesState):
		dst, k := c.allocate(n.length), c.bind(n)
		return dst, func(r, v [][]float64, w int) { lanes.Broadcast(r[dst], v[k], w) }
	case n.op == linear || n.op == apply:
		return c.product(n, c.allocate(n.length), false)
	case n.op == pairs:
		src, dst, size := c.value(n.args[0]), c.allocate(n.length), n.args[0].length
		return dst, func(r, _ [][]float64, w int) { lanes.Pairs(r[dst], r[src], size, w) }
	case n.op == concat:
		parts, dst := make([]int, len(n.args)), c.allocate(n.length)
		for i, a := range n.args {
			parts[i] = c.value(a)
		}
		return dst, func(r, _ [][]float64, w int) {
			out := r[dst]
			for i, p := range parts {
				out = out[copy(out, r[p][:n.args[i].length*w]):]
			}
		}
	case n.op.unary():
		dst, src := c.inPlace(n.args[0], n.length)
		if kernel := kernels[n.op]; kernel != nil {
			return dst, func(r, _ [][]float64, _ int) { kernel(r[dst], r[src][:len(r[dst])]) }
		}
		f := n.function()
		return dst, func(r, _ [][]float64, _ int) {
			out := r[dst]
			for i, e := range r[src][:len(out)] {
				out[i] = f(e)
			}
		}
	}
	return c.binary(n)
}

func (c *compiler) product(n *Node, dst int, add bool) (int, step) {
	x := n.args[len(n.args)-1]
	src := c.value(x)
	if n.op == linear {
		return dst, func(r, _ [][]float64, w int) { lanes.Sparse(r[dst], n.matrix, r[src], w, add) }
	}
	k := c.bind(n.args[0])
	return dst, func(r, v [][]float64, w int) { lanes.Dense(r[dst], v[k], n.length, x.length, r[src], w, add) }
}

func (c *compiler) binary(n *Node) (int, step) {
	a, b := n.args[0], n.args[1]
	if n.op == Add || n.op == Mul {
		if !b.Uses(UsesState) {
			a, b = b, a
		}
		if n.op == Add && (b.op == linear || b.op == apply) && b.length == n.length && c.private(b) && a.length == n.length && c.private(a) {
			return c.product(b, c.value(a), true)
		}
		if !a.Uses(UsesState) {
			scale, shift := a, Scalar(0)
			if n.op == Add {
				scale, shift = Scalar(1), a
			}
			dst, src := c.inPlace(b, n.length)
			i, j := c.bind(scale), c.bind(shift)
			return dst, func(r, v [][]float64, w int) { lanes.RowAffine(r[dst], r[src], v[i], v[j], w) }
		}
	}
	dst, left := c.inPlace(a, n.length)
	right, _ := c.operand(b, n.length)
	return dst, func(r, _ [][]float64, _ int) { pointwise(n.op, r[dst], r[left], r[right]) }
}

// Bind evaluates the parts of the program that don't depend on the state.
func (p *Program) Bind(t float64, u []float64) *Binding {
	at := point{t: t, u: u, known: map[key][]float64{}}
	values := make([][]float64, len(p.bound))
	for i, n := range p.bound {
		values[i] = at.eval(n)
	}
	return &Binding{values}
}

// Machine returns a machine for batches of the given number of lanes.
func (p *Program) Machine(width int) *Machine {
	// Run writes the table, so its size is made a multiple of 128 bytes, which no other thread's shares.
	registers := make([][]float64, len(p.rows), (len(p.rows)+15)&^15)
	for i, rows := range p.rows[1:] {
		registers[i+1] = lanes.Make(rows * width)
	}
	return &Machine{p, registers, width}
}

// Run evaluates the expression on the batch x, whose element i of lane l is x[i*width+l].
// The result has the same layout. It is x itself, or a register that the next Run overwrites.
func (m *Machine) Run(b *Binding, x []float64) []float64 {
	m.registers[0] = x
	for _, s := range m.program.steps {
		s(m.registers, b.values, m.width)
	}
	return m.registers[m.program.result]
}
