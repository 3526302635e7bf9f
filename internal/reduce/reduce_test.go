package reduce_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/problem"
)

const file = `horizon = 1
[grid]
domain = [[0, 1]]
points = [12]
[controls]
u = [-1, 1]
[states.y]
initial = "x1"
boundary = { dirichlet = 0.5 }
rate = %q
[cost]
running = %q
`

// Random snapshots give DEIM a point at every unknown, so each method must equal the Galerkin projection.
func TestReducedSystemIsTheGalerkinProjection(t *testing.T) {
	for _, c := range []struct {
		rate, cost, method, nonlinear string
		notes                         int
	}{
		{"laplace(y) + u*x1 + t*u*y", "integral((y - x1*u)^2) + u^2", "qr", "none", 0},
		{"(1 + u)*y*forward(y, x1) + y^2", "sqrt(integral(y^2))", "qr", "tensor", 0},
		{"laplace(y^3) + u*sin(y)", "integral((y - sin(x1 - t))^2)", "qr", "deim", 1},
		{"y*(1 - y)*(y - 0.2)", "sum(y^2)", "greedy", "deim", 0},
		{"exp(y)*central(y, x1)", "integral(y^4)", "off", "pod", 1},
		{"sin(x1 - t)*y + cos(x1*u)", "sum(y)", "qr", "none", 1},
	} {
		t.Run(c.rate, func(t *testing.T) {
			p, err := problem.Parse("case.toml", fmt.Appendf(nil, file, c.rate, c.cost), nil)
			if err != nil {
				t.Fatal(err)
			}
			const rank, at, h = 3, 0.4, 1e-6
			m, rng, u, z := p.Model(), rand.New(rand.NewPCG(1, 2)), []float64{0.7}, []float64{0.3, -0.8, 0.5}
			n := len(m.Initial)
			random := func(count int) []float64 {
				v := make([]float64, count)
				for i := range v {
					v[i] = rng.NormFloat64()
				}
				return v
			}
			var svd mat.SVD
			var basis mat.Dense
			svd.Factorize(mat.NewDense(n, rank, random(n*rank)), mat.SVDThin)
			svd.UTo(&basis)
			var snapshots []reduce.Sample
			for range 3 * n {
				snapshots = append(snapshots, reduce.Sample{X: random(n)})
			}
			ops, err := reduce.Project(t.Context(), m, &basis, snapshots, [][]float64{{-1}, {1}}, reduce.Options{Method: c.method, Rank: n, Threads: 1})
			if err != nil {
				t.Fatal(err)
			}
			sys, notes, err := reduce.Assemble(m, &basis, ops)
			if err != nil || ops.Nonlinear != c.nonlinear || len(notes) != c.notes {
				t.Fatalf("reduced by %q with notes %q and error %v", ops.Nonlinear, notes, err)
			}
			times := func(a mat.Matrix, v []float64) []float64 {
				var product mat.VecDense
				product.MulVec(a, mat.NewVecDense(len(v), v))
				return product.RawVector().Data
			}
			galerkin := func(z []float64) []float64 { return times(basis.T(), graph.Eval(m.Rate, times(&basis, z), at, u)) }
			near := func(name string, got, want []float64, tolerance float64) {
				if !floats.EqualApprox(got, want, tolerance) {
					t.Errorf("%s: got %v, want %v", name, got, want)
				}
			}
			near("rate", graph.Eval(sys.Rate, z, at, u), galerkin(z), 1e-9)
			near("cost", graph.Eval(sys.Running, z, at, u), graph.Eval(m.Running, times(&basis, z), at, u), 1e-11)
			direction := []float64{1, 2, -0.5}
			slope := galerkin(floats.AddScaledTo(make([]float64, rank), z, h, direction))
			floats.Sub(slope, galerkin(floats.AddScaledTo(make([]float64, rank), z, -h, direction)))
			floats.Scale(0.5/h, slope)
			near("Jacobian", times(mat.NewDense(rank, rank, graph.Eval(sys.Jacobian, z, at, u)), direction), slope, 1e-6)
		})
	}
}

// Local terms must be sampled at a few rows, however they take differences or couple states.
func TestOnlyWhatIsNotLocalTouchesTheFullDimension(t *testing.T) {
	const coupled = `horizon = 1
		grid = { domain = [[0, 1], [0, 1]], points = [20, 20] }
		controls.u = [-1, 1]
		states.v = { initial = 0, boundary = "dirichlet", rate = "laplace(v) - v*y^2/100" }
		states.y = { initial = 0, boundary = "neumann", rate = %q }
		cost.running = %q`
	for _, c := range []struct{ rate, cost, note string }{
		{"u*exp(v)*central(y*v, x1)", "integral((y - t*x1)^2 + central(v, x2)^2)", ""},
		{"laplace(y^3) + backward(exp(v)*forward(y, x2), x2)", "sqrt(integral(y*v))", ""},
		{"y*integral(y)^2", "u", ""},
		{"y*integral(y^4)", "u", "couples all points"},
		{"y", "integral(abs(y))", "every node"},
	} {
		p, err := problem.Parse("case.toml", fmt.Appendf(nil, coupled, c.rate, c.cost), nil)
		if err != nil {
			t.Fatal(err)
		}
		m := p.Model()
		n := len(m.Initial)
		basis := mat.NewDense(n, 2, nil)
		basis.Set(0, 0, 1)
		basis.Set(n-1, 1, 1)
		snapshots := make([]reduce.Sample, 3)
		for k := range snapshots {
			for i := range n {
				snapshots[k].X = append(snapshots[k].X, math.Sin(float64((k+1)*i)))
			}
		}
		ops, err := reduce.Project(t.Context(), m, basis, snapshots, [][]float64{{-1}, {1}}, reduce.Options{Method: "qr", Rank: 3, Threads: 1})
		if err != nil {
			t.Fatal(err)
		}
		sys, notes, err := reduce.Assemble(m, basis, ops)
		if err != nil {
			t.Fatal(err)
		}
		width := max(graph.Width(sys.Rate), graph.Width(sys.Jacobian), graph.Width(sys.Running))
		if c.note == "" && (width > 30 || len(notes) > 0) || c.note != "" && (len(notes) != 1 || !strings.Contains(notes[0], c.note)) {
			t.Errorf("%+v: %d of %d values for each node, and the notes %q", c, width, n, notes)
		}
	}
}
