package graph

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// A step of up to maxRowOps operations on single rows, as those of an ODE are, joins its neighbours in one
// lanes.RowProgram. The registers that it reads may have up to maxShortRows rows. The results are the same either way.
const (
	maxRowOps    = 4
	maxShortRows = 32
)

// emit adds a step that has a kernel of its own.
func (c *compiler) emit(s step) {
	c.steps = append(c.steps, s)
	c.open = nil
}

// emitRow adds an operation on one row.
func (c *compiler) emitRow(op lanes.RowOp) {
	if c.open == nil {
		program := &lanes.RowProgram{}
		c.number(0) // a program needs a scalar
		c.emit(func(m *Machine, b *Binding) { program.Run(m.short, b.scalars, m.width) })
		c.open = program
	}
	c.open.Append(op)
}

// byRows reports whether so many operations on these registers are best taken row by row.
func (c *compiler) byRows(operations int, registers ...int) bool {
	return operations <= maxRowOps && !slices.ContainsFunc(registers, func(r int) bool { return c.length(r) > maxShortRows })
}

func (c *compiler) length(register int) int {
	if register == 0 {
		return c.inputRows
	}
	return c.rows[register]
}

// row returns the place of a register's row among the short ones. The input is copied there.
func (c *compiler) row(register, i int) int32 {
	place, known := c.places[register]
	if !known {
		place = c.shortRows
		c.places[register] = place
		c.shortRows += c.length(register)
		if register == 0 {
			end := c.shortRows
			copyInput := func(m *Machine, _ *Binding) { copy(m.short[place*m.width:end*m.width], m.registers[0]) }
			c.steps = slices.Insert(c.steps, 0, copyInput)
		}
	}
	return int32(place + i)
}

// element returns the scalar that is element i of a bound operand, or its only one.
func (c *compiler) element(operand, i int) int32 {
	c.scalars = append(c.scalars, scalar{operand: operand, element: i})
	return int32(len(c.scalars) - 1)
}

// number returns a scalar that is v.
func (c *compiler) number(v float64) int32 {
	c.scalars = append(c.scalars, scalar{operand: noOperand, number: v})
	return int32(len(c.scalars) - 1)
}

// broadcast fills a register with a bound operand.
func (c *compiler) broadcast(dst, operand int) {
	if !c.byRows(c.rows[dst], dst) {
		c.emit(func(m *Machine, b *Binding) { lanes.Broadcast(m.registers[dst], b.values[operand], m.width) })
		return
	}
	for i := range c.rows[dst] {
		c.emitRow(lanes.RowOp{Kind: lanes.RowFilled, Dst: c.row(dst, i), A: c.element(operand, i)})
	}
}

// affine sets dst = scale src + shift, for two bound operands.
func (c *compiler) affine(dst, src, scale, shift int) {
	if !c.byRows(c.rows[dst], dst, src) {
		c.emit(func(m *Machine, b *Binding) {
			lanes.RowAffine(m.registers[dst], m.registers[src], b.values[scale], b.values[shift], m.width)
		})
		return
	}
	for i := range c.rows[dst] {
		c.emitRow(lanes.RowOp{Kind: lanes.RowScaled, Dst: c.row(dst, i), A: c.element(scale, i), B: c.row(src, i), C: c.element(shift, i)})
	}
}

// pointwise sets dst = left op right.
func (c *compiler) pointwise(op Op, dst, left, right int) {
	kind, hasKind := map[Op]lanes.RowKind{Add: lanes.RowSum, Mul: lanes.RowProduct, Div: lanes.RowQuotient}[op]
	if !hasKind || !c.byRows(c.rows[dst], dst, left, right) {
		c.emit(func(m *Machine, _ *Binding) { pointwise(op, m.registers[dst], m.registers[left], m.registers[right]) })
		return
	}
	if op == Add {
		left, right = right, left // row B is read faster if it is the newest, as the right operand usually is
	}
	one := c.number(1)
	for i := range c.rows[dst] {
		c.emitRow(lanes.RowOp{Kind: kind, Dst: c.row(dst, i), A: one, B: c.row(left, i), C: c.row(right, i)})
	}
}

// sparse sets dst = matrix src, or adds that to dst.
func (c *compiler) sparse(dst int, matrix *sparse.Matrix, src int, add bool) {
	if !c.byRows(len(matrix.Value), dst, src) {
		c.emit(func(m *Machine, _ *Binding) { lanes.Sparse(m.registers[dst], matrix, m.registers[src], m.width, add) })
		return
	}
	for i := range matrix.Rows {
		columns, values := matrix.Row(i)
		sum := c.row(dst, i)
		if len(columns) == 0 && !add {
			c.emitRow(lanes.RowOp{Kind: lanes.RowFilled, Dst: sum, A: c.number(0)})
		}
		for k, column := range columns {
			op := lanes.RowOp{Kind: lanes.RowSum, Dst: sum, A: c.number(values[k]), B: c.row(src, int(column)), C: sum}
			if k == 0 && !add {
				op.Kind = lanes.RowScaled
				op.C = c.number(0)
			}
			c.emitRow(op)
		}
	}
}

// copyRows copies the first rows of src to dst, from the given row on.
func (c *compiler) copyRows(dst, first, src, rows int) {
	if !c.byRows(rows, dst, src) {
		c.emit(func(m *Machine, _ *Binding) { copy(m.registers[dst][first*m.width:], m.registers[src][:rows*m.width]) })
		return
	}
	one := c.number(1)
	nothing := c.number(math.Copysign(0, -1)) // to add 0 would turn -0 into 0
	for i := range rows {
		c.emitRow(lanes.RowOp{Kind: lanes.RowScaled, Dst: c.row(dst, first+i), A: one, B: c.row(src, i), C: nothing})
	}
}

// repeat fills dst with the first row of src.
func (c *compiler) repeat(dst, src int) {
	c.emit(func(m *Machine, _ *Binding) {
		for out := range slices.Chunk(m.registers[dst], m.width) {
			copy(out, m.registers[src])
		}
	})
}
