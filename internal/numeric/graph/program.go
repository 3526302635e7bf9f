package graph

import "github.com/hjbdb/hjbdb/internal/numeric/lanes"

// Program is an expression compiled for batches of states. The parts that don't
// depend on the state are left to Bind, so that a batch pays only for the rest.
type Program struct {
	steps  []step
	rows   []int   // of each register; register 0 is the input
	bound  []*Node // the state-free operands
	result int

	// The short registers lie in one batch of shortRows rows, each from its place on. A long one has no place.
	places    map[int]int
	shortRows int
	// scalars are those that the operations on short registers read.
	scalars []scalar
}

// scalar is an element of a bound operand or, if there is none, a number.
type scalar struct {
	operand, element int
	number           float64
}

// noOperand is that of a scalar that is a number.
const noOperand = -1

// step runs one kernel.
type step func(m *Machine, b *Binding)

// Binding holds a program's state-free operands at one time and control. It is read-only.
type Binding struct {
	values  [][]float64
	scalars []float64
}

// Machine holds the registers that one goroutine runs a program in.
type Machine struct {
	program   *Program
	registers [][]float64
	short     []float64
	width     int
}

// Bind evaluates the parts of the program that don't depend on the state.
func (p *Program) Bind(t float64, u []float64) *Binding {
	at := point{t: t, u: u, known: map[key][]float64{}}
	b := &Binding{values: make([][]float64, len(p.bound)), scalars: make([]float64, len(p.scalars))}
	for i, n := range p.bound {
		b.values[i] = at.eval(n)
	}
	for i, s := range p.scalars {
		b.scalars[i] = s.number
		if s.operand != noOperand {
			values := b.values[s.operand]
			b.scalars[i] = values[min(s.element, len(values)-1)]
		}
	}
	return b
}

// Machine returns a machine for batches of lanes.Narrow or lanes.Wide lanes.
func (p *Program) Machine(width int) *Machine {
	m := &Machine{program: p, short: lanes.Make(p.shortRows * width), width: width}
	// Run writes the table, so its size is made a multiple of 128 bytes, which no other thread's shares.
	m.registers = make([][]float64, len(p.rows), (len(p.rows)+15)&^15)
	for i := 1; i < len(p.rows); i++ {
		size := p.rows[i] * width
		place, isShort := p.places[i]
		if isShort {
			m.registers[i] = m.short[place*width:][:size:size]
		} else {
			m.registers[i] = lanes.Make(size)
		}
	}
	return m
}

// Run evaluates the expression on the batch x, whose element i of lane l is x[i*width+l].
// The result has the same layout. It is x itself, or a register that the next Run overwrites.
func (m *Machine) Run(b *Binding, x []float64) []float64 {
	m.registers[0] = x
	for _, s := range m.program.steps {
		s(m, b)
	}
	return m.registers[m.program.result]
}
