package reduce

import (
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
)

// Method is the way that a term is reduced. A higher one leaves more work to the online stage.
type Method uint8

const (
	unreduced Method = iota
	projected
	tensor
	interpolated
	eachLevel
	fullDimension
)

func (m Method) String() string {
	return [...]string{"none", "projected", "tensor", "deim", "each-level", "full"}[m]
}

// formsTensor reports whether all terms beyond the linear ones are fixed quadratics.
func formsTensor(terms []graph.Term) bool { return !slices.ContainsFunc(terms, beyondQuadratic) }

func beyondQuadratic(t graph.Term) bool {
	return t.Degree == graph.Nonlinear || t.Degree == 2 && t.Varying()
}

func rateMethod(t graph.Term, exact bool) Method {
	switch {
	case t.Degree >= 2 && !exact:
		return interpolated
	case t.Degree == 2:
		return tensor
	case t.Varying():
		return eachLevel
	}
	return projected
}

func costMethod(t graph.Term) Method {
	switch {
	case beyondQuadratic(t):
		return fullDimension
	case t.Varying():
		return eachLevel
	}
	return projected
}

// RateMethods returns a function that gives the dearest method among the terms of a part of rate.
func RateMethods(rate *graph.Node) func(part *graph.Node) Method {
	exact := formsTensor(graph.Split(rate))
	return func(part *graph.Node) Method {
		method := projected
		for _, t := range graph.Split(part) {
			method = max(method, rateMethod(t, exact))
		}
		return method
	}
}

// CostMethod returns the dearest method among the terms of a cost.
func CostMethod(cost *graph.Node) Method {
	method := unreduced
	graph.MapSums(cost, func(sum *graph.Node) *graph.Node {
		for _, t := range graph.Split(sum) {
			method = max(method, costMethod(t))
		}
		return sum
	})
	return method
}
