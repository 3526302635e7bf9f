package stepper

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

func TestGradientAgreesWithDifferences(t *testing.T) {
	u, v := graph.Control(0), graph.Control(1)
	for _, n := range []int32{3, 20} {
		x, rng := graph.Unknowns(int(n)), rand.New(rand.NewPCG(1, 2))
		random := func(n int) (values []float64) {
			for range n {
				values = append(values, rng.Float64())
			}
			return values
		}
		total := func(field *graph.Node) *graph.Node {
			return graph.Linear(sparse.Selection(make([]int32, n), 1).Transpose(), field)
		}
		pairs := graph.Pairs(x)
		sys := &model.System{
			Initial: random(int(n)), Discount: 0.4,
			Rate:    add(graph.Linear(grid(n, 1, -2, 1.2, 0.5), x), add(mul(graph.Unary(graph.Sin, mul(u, x)), graph.Time()), mul(v, mul(v, x)))),
			Running: add(total(graph.Unary(graph.Exp, mul(v, x))), mul(u, u)),
			Final:   graph.Apply(graph.Vector(random(pairs.Len())), pairs),
		}
		for _, sys.Mass = range []*sparse.Matrix{nil, grid(n, 1, 2, 0.3, 0.1)} {
			for _, scheme := range SchemeNames() {
				s, err := New(sys, scheme, 0.1, [][]float64{{0, 0}})
				if err != nil {
					t.Fatal(err)
				}
				controls := slices.Collect(slices.Chunk(random(8), 2))
				trail, err := s.trace(t.Context(), controls, 1+int(n)%3) // some sizes take steps again
				if err != nil {
					t.Fatal(err)
				}
				gradient, err := trail.Gradient(t.Context())
				if err != nil {
					t.Fatal(err)
				}
				for k, got := range slices.Concat(gradient...) {
					const h = 1e-3
					shifted := func(by float64) float64 {
						moved := slices.Concat(controls...)
						moved[k] += by
						cost, _ := s.Price(t.Context(), 0, s.Root(), slices.Collect(slices.Chunk(moved, 2)))
						return cost
					}
					if want := (shifted(h) - shifted(-h)) / (2 * h); !(math.Abs(got-want) <= 2e-5*(1+math.Abs(want))) {
						t.Errorf("%d unknowns, mass %t, %s: derivative %d is %g, want %g", n, sys.Mass != nil, scheme, k, got, want)
					}
				}
			}
		}
	}
}
