package stepper

import (
	"math"
	"testing"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
)

// This is all that a new scheme takes. The test of the gradient covers these two as well.
func init() {
	// Alexander's L-stable method of order 3.
	const g = 0.4358665215084590
	const b1, b2 = -(6*g*g - 16*g + 1) / 4, (6*g*g - 20*g + 5) / 4
	schemes = append(schemes, &Scheme{
		Name:       "sdirk3",
		A:          [][]float64{{}, {0, g}, {0, (1 - g) / 2, g}, {0, b1, b2, g}},
		C:          []float64{0, g, (1 + g) / 2, 1},
		Quadrature: []float64{0, b1, b2, g},
	}, &Scheme{
		Name:       "rk4",
		A:          [][]float64{{}, {0.5, 0}, {0, 0.5, 0}, {0, 0, 1, 0}, {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6, 0}},
		C:          []float64{0, 0.5, 0.5, 1, 1},
		Quadrature: []float64{1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6, 0},
	})
}

// x' = -2 t x^2 has the solution 1/(1 + t^2), and x' = -2 t x has exp(-t^2). With the discount 1,
// the running cost t x exp(t) sums to log(1 + t^2)/2 and to (1 - exp(-t^2))/2.
func TestSchemesShowTheirOrder(t *testing.T) {
	orders := map[string]float64{"implicit-euler": 1, "explicit-euler": 1, "trapezoid": 2, "sdirk3": 3, "rk4": 4}
	for _, n := range []int32{1, 20} { // dense and sparse
		x := graph.Unknowns(int(n))
		first := graph.Rows(x, []int32{0})
		for _, c := range []struct {
			power     *graph.Node
			end, cost float64
		}{{mul(x, x), 0.2, math.Log(5) / 2}, {x, math.Exp(-4), (1 - math.Exp(-4)) / 2}} {
			for _, mass := range []float64{1, 3} {
				sys := &model.System{
					Initial:  graph.Eval(graph.Spread(graph.Scalar(1), int(n)), nil, 0, nil),
					Rate:     mul(mul(graph.Scalar(-2*mass), graph.Time()), c.power),
					Running:  mul(mul(graph.Time(), graph.Unary(graph.Exp, graph.Time())), first),
					Final:    graph.Scalar(0),
					Discount: 1,
				}
				if mass != 1 {
					sys.Mass = grid(n, 1, mass, 0, 0)
				}
				for _, scheme := range SchemeNames() {
					errors := func(steps int) (inState, inCost float64) {
						states, cost, err := build(t, sys, scheme, 2/float64(steps), 0).Replay(t.Context(), make([]int, steps))
						if err != nil {
							t.Fatal(err)
						}
						return states[steps][0] - c.end, cost - c.cost
					}
					coarseState, coarseCost := errors(32)
					fineState, fineCost := errors(64)
					for _, ratio := range []float64{coarseState / fineState, coarseCost / fineCost} {
						order := math.Log2(ratio)
						if !(math.Abs(order-orders[scheme]) < 0.3) {
							t.Errorf("%s, %d unknowns, mass %g, end %.3g: order %.2f", scheme, n, mass, c.end, order)
						}
					}
				}
			}
		}
	}
}
