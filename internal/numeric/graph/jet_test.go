package graph

import (
	"math"
	"testing"
)

func TestJetsMatchDifferences(t *testing.T) {
	x := Unknowns(1)
	nodes := []*Node{Interpolate([]float64{0, 0.5, 1}, []float64{1, 4, 2}, x), Hold([]float64{0, 0.5}, []float64{1, 4}, x)}
	for op := Sin; op.pointwise(); op++ {
		switch {
		case op == lookup || op == Sub:
		case op.unary():
			nodes = append(nodes, Unary(op, x))
		default:
			nodes = append(nodes, Binary(op, x, Control(0)))
		}
	}
	const h = 1e-4
	for _, n := range nodes {
		for _, p := range [][2]float64{{0.3, 0.8}, {0.7, -1.4}, {-0.6, 3}} {
			f := func(i, j float64) float64 { return n.apply1(p[0]+i*h, p[1]+j*h) }
			j := n.jet(p[0], p[1], f(0, 0))
			got := []float64{j.a, j.b, j.aa, j.ab, j.bb}
			for k, want := range []float64{
				(f(1, 0) - f(-1, 0)) / (2 * h),
				(f(0, 1) - f(0, -1)) / (2 * h),
				(f(1, 0) - 2*f(0, 0) + f(-1, 0)) / (h * h),
				(f(1, 1) - f(1, -1) - f(-1, 1) + f(-1, -1)) / (4 * h * h),
				(f(0, 1) - 2*f(0, 0) + f(0, -1)) / (h * h),
			} {
				if !math.IsNaN(want) && !(math.Abs(got[k]-want) <= 1e-5*(1+math.Abs(want))) {
					t.Errorf("%s at %v: derivative %d is %v, want %v", names[n.op], p, k, got[k], want)
				}
			}
		}
	}
}

func TestJetsOfRootsAreFinite(t *testing.T) {
	x := Unknowns(1)
	for _, n := range []*Node{Unary(Sqrt, x), Unary(Asin, x), Unary(Acos, x), Binary(Pow, x, Control(0)), Binary(Atan2, x, Control(0))} {
		for _, a := range []float64{0, 1e-300, -1, 1, -2} {
			for _, b := range []float64{0, 0.5, 1, 1.5, 2, 2.5} {
				j := n.jet(a, b, n.apply1(a, b))
				if sum := j.a + j.b + j.aa + j.ab + j.bb; math.IsNaN(sum) || math.IsInf(sum, 0) {
					t.Errorf("%s at (%v, %v): %+v", names[n.op], a, b, j)
				}
			}
		}
	}
}
