package graph

import "github.com/hjbdb/hjbdb/internal/numeric/lanes"

// kernels are the functions that have a vector form.
var kernels = map[Op]func(dst, src []float64){
	Sin: lanes.Sin, Cos: lanes.Cos, Exp: lanes.Exp, Log: lanes.Log, Sqrt: lanes.Sqrt, Tanh: lanes.Tanh,
}

type compiler struct {
	*Program
	register map[key]int
	readers  map[key]int
	// inputRows is the length of the input.
	inputRows int
	// open takes the next operations on short registers. It is nil unless it is the last step.
	open *lanes.RowProgram
}

// Compile translates n into a sequence of vector kernels.
func Compile(n *Node) *Program {
	c := compiler{Program: &Program{rows: []int{0}, places: map[int]int{}}, register: map[key]int{}, readers: map[key]int{}}
	c.count(n)
	c.result = c.value(n)
	return c.Program
}

func (c *compiler) count(n *Node) {
	if n.op == unknowns {
		c.inputRows = max(c.inputRows, n.length)
	}
	c.readers[n.key]++
	if c.readers[n.key] == 1 {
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
		c.register[n.key] = c.translate(n)
	}
	return c.register[n.key]
}

// operand returns a register that holds a with the given length, and whether it may be overwritten.
func (c *compiler) operand(a *Node, length int) (src int, reusable bool) {
	src = c.value(a)
	if a.length == length {
		return src, c.private(a)
	}
	wide := c.allocate(length)
	c.repeat(wide, src)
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

// translate emits the steps of n and of its operands, and returns its register.
func (c *compiler) translate(n *Node) int {
	switch {
	case !n.Uses(UsesState):
		dst := c.allocate(n.length)
		c.broadcast(dst, c.bind(n))
		return dst
	case n.op == linear || n.op == apply:
		return c.product(n, c.allocate(n.length), false)
	case n.op == pairs:
		src := c.value(n.args[0])
		dst := c.allocate(n.length)
		c.emit(func(m *Machine, _ *Binding) {
			lanes.Pairs(m.registers[dst], m.registers[src], n.args[0].length, m.width)
		})
		return dst
	case n.op == concat:
		dst := c.allocate(n.length)
		first := 0
		for _, a := range n.args {
			c.copyRows(dst, first, c.value(a), a.length)
			first += a.length
		}
		return dst
	case n.op.unary():
		return c.unary(n)
	}
	return c.binary(n)
}

func (c *compiler) product(n *Node, dst int, add bool) int {
	x := n.args[len(n.args)-1]
	src := c.value(x)
	if n.op == linear {
		c.sparse(dst, n.matrix, src, add)
		return dst
	}
	matrix := c.bind(n.args[0])
	c.emit(func(m *Machine, b *Binding) {
		lanes.Dense(m.registers[dst], b.values[matrix], n.length, x.length, m.registers[src], m.width, add)
	})
	return dst
}

func (c *compiler) unary(n *Node) int {
	dst, src := c.inPlace(n.args[0], n.length)
	kernel := kernels[n.op]
	if kernel == nil {
		f := n.function()
		kernel = func(dst, src []float64) {
			for i, e := range src {
				dst[i] = f(e)
			}
		}
	}
	c.emit(func(m *Machine, _ *Binding) { kernel(m.registers[dst], m.registers[src][:len(m.registers[dst])]) })
	return dst
}

func (c *compiler) binary(n *Node) int {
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
			c.affine(dst, src, c.bind(scale), c.bind(shift))
			return dst
		}
	}
	dst, left := c.inPlace(a, n.length)
	right, _ := c.operand(b, n.length)
	c.pointwise(n.op, dst, left, right)
	return dst
}
