package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// claim generates the kernel of lanes.Crowd. A group is a row of squared distances, a row of nodes, and a row for each
// coordinate. The sums are not fused and go in order, as those of lanes.SquaredDistance do.
func (s isa) claim() {
	s.function("claim", "groups *float64, spans *int, count int, point *float64, dimension int, node uint64", func() {
		groups := arg("groups")
		span := arg("spans")
		dimension := arg("dimension")
		node := s.broadcast(argInPlace("node"))
		repeat(arg("count"), func() {
			bounds := []reg.Register{clone(groups), clone(groups)}
			for k, bound := range bounds {
				build.ADDQ(at(span, 8*k), bound)
			}
			group := bounds[0]
			while(group, bounds[1], func() {
				sum := s.row(narrow)
				sum(func(_ int, v reg.VecVirtual) { s.zero(v) })
				point := arg("point")
				advance(2*narrow, group)
				head := clone(group)
				repeat(dimension, func() {
					coordinate := s.broadcast(at(point, 0))
					sum(func(o int, v reg.VecVirtual) {
						difference := s.vector()
						build.VSUBPD(at(group, o), coordinate, difference)
						build.VMULPD(difference, difference, difference)
						build.VADDPD(difference, v, v)
					})
					advance(narrow, point, group)
				})
				sum(func(o int, v reg.VecVirtual) { s.keepNearer(v, node, at(head, o-2*narrow), at(head, o-narrow)) })
			})
			advance(16, span)
		})
	})
}

// keepNearer stores the squared distances and the node where they are less than those in memory.
func (s isa) keepNearer(squared, node reg.VecVirtual, least, nearest operand.Mem) {
	registers := map[*term]reg.VecVirtual{}
	input := func(v reg.VecVirtual) *term {
		t := operation(opInput)
		registers[t] = v
		return t
	}
	offered := input(squared)
	held := input(s.load(least))
	holder := input(s.load(nearest))
	// Numbers that aren't negative compare as their bits do.
	less := subBits(input(zeros), shiftRight(subBits(offered, held), 63))
	choose := func(ifLess, otherwise *term) reg.VecVirtual {
		return s.evaluate(xor(otherwise, and(less, xor(ifLess, otherwise))), registers)
	}
	s.store(choose(offered, held), least)
	s.store(choose(input(node), holder), nearest)
}
