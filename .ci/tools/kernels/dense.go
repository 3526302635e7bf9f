package main

import (
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// rowCursor addresses one element in each of up to eight rows that lie step bytes apart.
type rowCursor struct {
	// bases point to rows 0 and 4.
	bases        []reg.Register
	step, triple reg.Register
}

func tripled(step reg.Register) reg.Register {
	triple := build.GP64()
	build.LEAQ(operand.Mem{Base: step, Index: step, Scale: 2}, triple)
	return triple
}

func newRowCursor(first, step, triple reg.Register, rows int) rowCursor {
	c := rowCursor{bases: []reg.Register{clone(first)}, step: step, triple: triple}
	if rows > 4 {
		fifth := build.GP64()
		build.LEAQ(operand.Mem{Base: first, Index: step, Scale: 4}, fifth)
		c.bases = append(c.bases, fifth)
	}
	return c
}

func (c rowCursor) row(r int) operand.Mem {
	m := operand.Mem{Base: c.bases[r/4]}
	switch r % 4 {
	case 1, 2:
		m.Index = c.step
		m.Scale = uint8(r % 4)
	case 3:
		m.Index = c.triple
		m.Scale = 1
	}
	return m
}

func (c rowCursor) move(bytes operand.Op) {
	for _, base := range c.bases {
		build.ADDQ(bytes, base)
	}
}

// skipRows moves a pointer by 1, 2, 4 or 8 rows.
func skipRows(pointer, step reg.Register, rows int) {
	build.LEAQ(operand.Mem{Base: pointer, Index: step, Scale: uint8(rows)}, pointer)
}

func (s isa) zeroVectors(count int) []reg.VecVirtual {
	vectors := make([]reg.VecVirtual, count)
	for k := range vectors {
		vectors[k] = s.vector()
		s.zero(vectors[k])
	}
	return vectors
}

// product is c += alpha a b, where a has any two strides. It takes c in strips of a few vectors'
// width, and each strip in tiles that stay in registers.
func (s isa) product() {
	s.function("product", "c, a, b *float64, rows, cols, inner, cStride, aRowStep, aColStep, bStride int, alpha float64", func() {
		done := zeroed()
		step := arg("aRowStep")
		triple := tripled(step)
		// strips generates the loop over strips of one width, while at least the given columns are left.
		strips := func(vectors, least int, lastVector func(numbers reg.Register) access) {
			top := label()
			end := label()
			mark(top)
			left := arg("cols")
			build.SUBQ(done, left)
			build.CMPQ(left, operand.I8(least))
			build.JLT(end)
			advance(-(vectors-1)*s.numbers(), left)
			s.strip(append(slices.Repeat([]access{s}, vectors-1), lastVector(left)), done, step, triple)
			advance(vectors*s.numbers(), done)
			build.JMP(top)
			mark(end)
		}
		if s.bytes == 16 {
			for _, vectors := range []int{4, 2, 1} {
				strips(vectors, 2*vectors, func(reg.Register) access { return s })
			}
			strips(1, 1, s.firstNumbers)
			return
		}
		for vectors := s.bytes / 16; vectors > 0; vectors-- {
			strips(vectors, (vectors-1)*s.numbers()+1, s.upToVector)
		}
	})
}

// upToVector is firstNumbers for a count that may exceed a vector. It overwrites count.
func (s isa) upToVector(count reg.Register) access {
	whole := build.GP64()
	build.MOVQ(operand.U32(s.numbers()), whole)
	build.CMPQ(count, whole)
	build.CMOVQGT(whole, count)
	return s.firstNumbers(count)
}

// strip adds to all rows of c, in the vectors that start at the given column.
func (s isa) strip(vectors []access, column, step, triple reg.Register) {
	mostSums := map[int]int{16: 16, 32: 8, 64: 24}[s.bytes]
	c := arg("c")
	build.LEAQ(operand.Mem{Base: c, Index: column, Scale: 8}, c)
	a := arg("a")
	left := arg("rows")
	for rows := 8; rows > 0; rows /= 2 {
		if rows*len(vectors) > mostSums {
			continue
		}
		countDown(left, rows, func() {
			b := arg("b")
			build.LEAQ(operand.Mem{Base: b, Index: column, Scale: 8}, b)
			s.tile(c, newRowCursor(a, step, triple, rows), b, rows, vectors)
			skipRows(a, step, rows)
		})
	}
}

// tile adds to some rows of a strip of c, and moves c past them.
func (s isa) tile(c reg.Register, a rowCursor, b reg.Register, rows int, strip []access) {
	sums := make([][]reg.VecVirtual, rows)
	for r := range sums {
		sums[r] = s.zeroVectors(len(strip))
	}
	repeat(arg("inner"), func() {
		loaded := make([]reg.VecVirtual, len(strip))
		for k, memory := range strip {
			loaded[k] = memory.load(at(b, k*s.bytes))
		}
		for r, row := range sums {
			factor := s.broadcast(a.row(r))
			for k, sum := range row {
				build.VFMADD231PD(loaded[k], factor, sum)
			}
		}
		a.move(argInPlace("aColStep"))
		build.ADDQ(argInPlace("bStride"), b)
	})
	// All loads come first: one that overlaps the unused part of an earlier masked store would wait for it.
	alpha := s.broadcast(argInPlace("alpha"))
	source := clone(c)
	for _, row := range sums {
		for k, sum := range row {
			build.VFMADD213PD(strip[k].load(at(source, k*s.bytes)), alpha, sum)
		}
		build.ADDQ(argInPlace("cStride"), source)
	}
	for _, row := range sums {
		for k, sum := range row {
			strip[k].store(sum, at(c, k*s.bytes))
		}
		build.ADDQ(argInPlace("cStride"), c)
	}
}

// total returns a register whose first number is the sum of v's. It overwrites v.
func (s isa) total(v reg.VecVirtual) reg.Register {
	half := build.YMM()
	if s.bytes == 64 {
		build.VEXTRACTF64X4(operand.U8(1), v, half)
		build.VADDPD(half, v.AsY(), v.AsY())
	}
	if s.bytes >= 32 {
		build.VEXTRACTF128(operand.U8(1), v.AsY(), half.AsX())
		build.VADDPD(half.AsX(), v.AsX(), v.AsX())
	}
	build.VUNPCKHPD(v.AsX(), v.AsX(), half.AsX())
	build.VADDSD(half.AsX(), v.AsX(), v.AsX())
	return v.AsX()
}

// dots is y += alpha a x. To hide the latency of the sums, it takes four rows at once, or four vectors of one row.
func (s isa) dots() {
	s.function("dots", "y, a, x *float64, rows, cols, stride int, alpha float64", func() {
		y := arg("y")
		a := arg("a")
		step := arg("stride")
		triple := tripled(step)
		left := arg("rows")
		for _, rows := range []int{4, 1} {
			countDown(left, rows, func() {
				cursor := newRowCursor(a, step, triple, rows)
				x := arg("x")
				cols := arg("cols")
				pointers := []reg.Register{x, cursor.bases[0]}
				sums := s.zeroVectors(rows)
				if rows == 1 {
					s.longDot(sums[0], x, cursor.bases[0], cols)
				}
				s.eachVector(cols, pointers, func(memory access) {
					factor := memory.load(at(x, 0))
					for r, sum := range sums {
						build.VFMADD231PD(memory.load(cursor.row(r)), factor, sum)
					}
				})
				alpha := build.XMM()
				build.VMOVSD(argInPlace("alpha"), alpha)
				for r, sum := range sums {
					total := s.total(sum)
					build.VFMADD213SD(at(y, 8*r), alpha, total)
					build.VMOVSD(total, at(y, 8*r))
				}
				advance(8*rows, y)
				skipRows(a, step, rows)
			})
		}
	})
}

// longDot adds the products of a and b to sum, until fewer than four vectors are left.
func (s isa) longDot(sum reg.VecVirtual, a, b, left reg.Register) {
	parts := append(s.zeroVectors(3), sum)
	countDown(left, len(parts)*s.numbers(), func() {
		for k, part := range parts {
			build.VFMADD231PD(at(a, k*s.bytes), s.load(at(b, k*s.bytes)), part)
		}
		advance(len(parts)*s.bytes, a, b)
	})
	build.VADDPD(parts[0], parts[1], parts[1])
	build.VADDPD(parts[2], sum, sum)
	build.VADDPD(parts[1], sum, sum)
}

func (s isa) axpy() {
	s.function("axpy", "y, x *float64, n int, alpha float64", func() {
		y := arg("y")
		x := arg("x")
		alpha := s.broadcast(argInPlace("alpha"))
		s.eachVector(arg("n"), []reg.Register{x, y}, func(memory access) {
			sum := memory.load(at(y, 0))
			build.VFMADD231PD(memory.load(at(x, 0)), alpha, sum)
			memory.store(sum, at(y, 0))
		})
	})
}
