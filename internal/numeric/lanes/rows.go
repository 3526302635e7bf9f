package lanes

// RowKind is the formula of a RowOp.
type RowKind int32

// Each kind rounds as the kernel for whole batches does.
const (
	// RowScaled is scalar A times row B, plus scalar C.
	RowScaled RowKind = iota
	// RowSum is scalar A times row B, plus row C.
	RowSum
	// RowProduct is row B times row C.
	RowProduct
	// RowQuotient is row B over row C.
	RowQuotient
	// RowFilled is scalar A.
	RowFilled
)

// RowOp sets row Dst of a batch. Operands that its kind doesn't name are 0.
type RowOp struct {
	Kind         RowKind
	Dst, A, B, C int32
	// chained is 1 if row B is the result of the operation before, which the kernel still has in its registers.
	chained int32
}

// RowProgram is a list of RowOps, which one kernel runs. On a few rows, a call for each would take longer than the work.
type RowProgram struct {
	ops []RowOp
	// rows and scalars are the numbers of them that the operations need.
	rows, scalars int
}

// Append adds an operation to the program's end.
func (p *RowProgram) Append(op RowOp) {
	if len(p.ops) > 0 {
		before := p.ops[len(p.ops)-1].Dst
		if op.Kind == RowProduct && op.C == before {
			op.B, op.C = op.C, op.B
		}
		op.chained = int32(flag(op.B == before))
	}
	p.ops = append(p.ops, op)
	lastRow := max(op.Dst, op.B)
	lastScalar := op.A
	if op.Kind == RowScaled {
		lastScalar = max(lastScalar, op.C)
	} else {
		lastRow = max(lastRow, op.C)
	}
	p.rows = max(p.rows, int(lastRow)+1)
	p.scalars = max(p.scalars, int(lastScalar)+1)
}

// Run does the operations in turn. There must be one at least, and a scalar.
func (p *RowProgram) Run(batch, scalars []float64, w int) {
	if active != nil {
		kernel := active.rowOpsWide
		if w == Narrow {
			kernel = active.rowOpsNarrow
		}
		kernel(first(batch, p.rows*w), first(scalars, p.scalars), (*int32)(&p.ops[0].Kind), len(p.ops))
		return
	}
	row := func(i int32) []float64 { return batch[int(i)*w:][:w] }
	for _, op := range p.ops {
		switch op.Kind {
		case RowScaled:
			Affine(row(op.Dst), scalars[op.A], row(op.B), scalars[op.C])
		case RowSum:
			Axpby(row(op.Dst), 1, row(op.C), scalars[op.A], row(op.B))
		case RowProduct:
			Mul(row(op.Dst), row(op.B), row(op.C))
		case RowQuotient:
			Div(row(op.Dst), row(op.B), row(op.C))
		case RowFilled:
			Broadcast(row(op.Dst), scalars[op.A:][:1], w)
		}
	}
}
