package stepper

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
	"github.com/hjbdb/hjbdb/internal/usage"
)

func add(a, b *graph.Node) *graph.Node { return graph.Binary(graph.Add, a, b) }
func mul(a, b *graph.Node) *graph.Node { return graph.Binary(graph.Mul, a, b) }

func system(rate *graph.Node, initial ...float64) *model.System {
	return &model.System{Initial: initial, Rate: rate, Running: graph.Control(0), Final: graph.Scalar(0)}
}

func build(t testing.TB, sys *model.System, scheme string, dt float64, values ...float64) *Stepper {
	t.Helper()
	s, err := New(sys, scheme, dt, slices.Collect(slices.Chunk(values, 1)))
	if err != nil {
		t.Fatal(err)
	}
	s.Prepare(0)
	return s
}

// grid returns a five-point stencil on nx by ny points.
func grid(nx, ny int32, centre, behind, ahead float64) *sparse.Matrix {
	var entries []sparse.Entry
	link := func(i, j int32) {
		entries = append(entries, sparse.Entry{Row: i, Col: j, Value: behind}, sparse.Entry{Row: j, Col: i, Value: ahead})
	}
	for i := range nx * ny {
		entries = append(entries, sparse.Entry{Row: i, Col: i, Value: centre})
		if i%nx > 0 {
			link(i, i-1)
		}
		if i >= nx {
			link(i, i-nx)
		}
	}
	return sparse.New(int(nx*ny), int(nx*ny), entries)
}

// reaction returns x' = a x - x^3 + u and a batch and a bit of parents, the first of them zero.
func reaction(a *sparse.Matrix) (*model.System, []float64) {
	x := graph.Unknowns(a.Rows)
	rate := add(add(graph.Linear(a, x), graph.Unary(graph.Neg, mul(x, mul(x, x)))), graph.Control(0))
	random, parents := rand.New(rand.NewPCG(3, 4)), make([]float64, 35*a.Rows)
	for i := a.Rows; i < len(parents); i++ {
		parents[i] = 2 * random.Float64()
	}
	return system(rate, parents[:a.Rows]...), parents
}

// errorOf returns the length of the Newton step that the residual r of the reaction calls for at z.
func errorOf(t *testing.T, a, mass *sparse.Matrix, dt float64, z, r []float64) float64 {
	t.Helper()
	entries := slices.Concat(cmp.Or(mass, sparse.Identity(a.Rows)).Entries(), a.ScaleRows([]float64{-dt}).Entries())
	for i, v := range z {
		entries = append(entries, sparse.Entry{Row: int32(i), Col: int32(i), Value: 3 * dt * v * v})
	}
	jacobian := sparse.New(a.Rows, a.Rows, entries)
	band, err := sparse.NewBand(jacobian)
	if err != nil || band.Solve(jacobian.Value, r) != nil {
		t.Fatal("the Jacobian is singular")
	}
	return floats.Norm(r, 2)
}

// ownAllocations returns the least count of a few calls. A count covers the whole process, and the
// garbage collector's goroutines allocate now and then; what f allocates shows in every call.
func ownAllocations(f func()) float64 {
	least := math.Inf(1)
	for try := 0; try < 5 && least > 0; try++ {
		least = min(least, testing.AllocsPerRun(1, f))
	}
	return least
}

func TestChildrenSolveTheImplicitEquation(t *testing.T) {
	for _, shape := range [][2]int32{{1, 1}, {4, 3}, {50, 1}, {15, 14}, {14, 15}} {
		for _, mass := range []*sparse.Matrix{nil, grid(shape[0], shape[1], 2, 0.2, 0.2)} {
			const dt = 0.1
			a, controls := grid(shape[0], shape[1], -40, 14, 6), []float64{-2, -1, 0, 0.5, 3}
			sys, parents := reaction(a)
			sys.Mass = mass
			n, m := a.Rows, len(controls)
			s := build(t, sys, "implicit-euler", dt, controls...)
			if shape[0] == 14 {
				s.lu = nil // as if the complete factors were too large
			}
			w := s.newWorker()
			children, costs := make([]float64, len(parents)*m), make([]float64, len(parents)/n*m)
			// The zero parent has a child of exactly zero, which only the fallback reaches.
			if err := w.Expand(t.Context(), parents[n:], children, costs); err != nil || w.fallback != nil {
				t.Errorf("%v: error %v; fell back: %t", shape, err, w.fallback != nil)
			}
			expand := func() {
				if err := w.Expand(t.Context(), parents, children, costs); err != nil {
					t.Fatal(err)
				}
			}
			if allocations := ownAllocations(expand); allocations != 0 {
				t.Errorf("%v: %g allocations", shape, allocations)
			}
			for k, cost := range costs {
				z, u := children[k*n:][:n], controls[k%m]
				r := floats.SubTo(make([]float64, n), z, parents[k/m*n:][:n])
				if mass != nil {
					r = mass.MulVec(r)
				}
				for i, v := range a.MulVec(z) {
					r[i] -= dt * (v - z[i]*z[i]*z[i] + u)
				}
				if got := errorOf(t, a, mass, dt, z, r); !(got <= 1e-12+min(5e-7, 2e-8*floats.Norm(z, 2))) || cost != dt*u {
					t.Fatalf("%v, mass %t, child %d: error %g, cost %g", shape, mass != nil, k, got, cost)
				}
			}
		}
	}
}

func TestClosedForms(t *testing.T) {
	x := graph.Unknowns(1)
	supplied := system(mul(graph.Scalar(-1), mul(x, x)), 6)
	supplied.Jacobian = mul(graph.Scalar(-2), x)
	heavy := system(mul(x, graph.Control(0)), 3)
	heavy.Mass = grid(1, 1, 4, 0, 0)
	zeroPivot := graph.Linear(grid(2, 1, 1, -2, -4), graph.Unknowns(2))
	for _, c := range []struct {
		name, scheme string
		sys          *model.System
		want         []float64
	}{
		{"supplied Jacobian", "implicit", supplied, []float64{2}},
		{"time at the end", "implicit", system(graph.Time(), 1, 2), []float64{5, 6}},
		{"time at the start", "explicit", system(graph.Time(), 1, 2), []float64{4, 5}},
		{"mass", "implicit", heavy, []float64{6}},
		{"mass", "explicit", heavy, []float64{4.5}},
		{"zero pivot", "implicit", system(zeroPivot, 8, 6), []float64{3, 2}},
		{"infinite slope", "implicit", system(add(graph.Unary(graph.Neg, graph.Unary(graph.Sqrt, x)), graph.Control(0)), 0), []float64{1}},
		{"needs damping", "implicit", system(mul(graph.Scalar(-100), graph.Unary(graph.Tanh, x)), 0.1+100*math.Tanh(0.1)), []float64{0.1}},
	} {
		got, _, err := build(t, c.sys, c.scheme+"-euler", 1, 2).Step(t.Context(), 3, c.sys.Initial, 0)
		if err != nil || !(floats.Distance(got, c.want, 2) <= 2e-8*floats.Norm(c.want, 2)) {
			t.Errorf("%s, %s: got %v, %v; want %v", c.name, c.scheme, got, err, c.want)
		}
	}
}

func TestReplayDiscountsCosts(t *testing.T) {
	x := graph.Unknowns(1)
	sys := system(mul(graph.Control(0), x), 8)
	sys.Running, sys.Final, sys.Discount = x, mul(x, x), 2*math.Ln2
	s := build(t, sys, "implicit-euler", 0.5, -2, -6)
	states, cost, err := s.Replay(t.Context(), []int{0, 1})
	if err != nil || !floats.EqualApprox(slices.Concat(states...), []float64{8, 4, 1}, 1e-12) || math.Abs(cost-(4+2.0/2+1.0/4)) > 1e-12 {
		t.Errorf("got %v, %g, %v", states, cost, err)
	}
	costs := make([]float64, 2)
	if err := s.Worker().Final([]float64{2, 3}, costs); err != nil || !slices.Equal(costs, []float64{4, 9}) {
		t.Errorf("final costs %v, %v", costs, err)
	}
}

func TestFailuresAreExplained(t *testing.T) {
	x := graph.Unknowns(1)
	noRoot := system(mul(x, x), 1)
	s := build(t, noRoot, "implicit-euler", 1, 7)
	if _, _, err := s.Step(t.Context(), 2, noRoot.Initial, 0); !errors.Is(err, errNoRoot) || !strings.Contains(err.Error(), "level 2, control [7]") {
		t.Errorf("z = 1 + z^2: %v", err)
	}
	if _, _, err := build(t, noRoot, "explicit-euler", 1, 7).Replay(t.Context(), make([]int, 20)); !errors.Is(err, errNotFinite) {
		t.Errorf("blow-up: %v", err)
	}
	if _, err := New(noRoot, "leapfrog", 1, [][]float64{{0}}); !errors.Is(err, usage.Err) {
		t.Errorf("unknown scheme: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, _, err := s.Replay(ctx, []int{0}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}

func BenchmarkExpand(b *testing.B) {
	for _, shape := range [][2]int32{{3, 2}, {1000, 1}, {31, 31}} {
		b.Run(fmt.Sprint(shape), func(b *testing.B) {
			sys, parents := reaction(grid(shape[0], shape[1], -40, 14, 6))
			parents = parents[:32*len(sys.Initial)]
			w := build(b, sys, "implicit-euler", 0.1, -1, 0, 1).Worker()
			children, costs := make([]float64, 3*len(parents)), make([]float64, 3*32)
			for b.Loop() {
				if err := w.Expand(b.Context(), parents, children, costs); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(costs)), "ns/child")
		})
	}
}

// The forcing throws the guesses far off, and the Jacobian is nearly singular. The equation has one root, where the residual vanishes.
func TestHardStepsAreSolvedNotJustStalled(t *testing.T) {
	const n, dt = 60, 0.1
	a := grid(n, 1, 9-320, 160, 160)
	x, shape, parents := graph.Unknowns(n), make([]float64, n), make([]float64, 40*n)
	for i := range parents {
		shape[i%n], parents[i] = math.Cos(float64(i%n)/20), float64(i/n%5)*math.Sin(float64(i*i%7+i/9))
	}
	rate := add(add(graph.Linear(a, x), mul(graph.Scalar(-9), mul(x, mul(x, x)))), mul(graph.Vector(shape), graph.Control(0)))
	controls := []float64{-2000, 0, 2000}
	children := make([]float64, 3*len(parents))
	if err := build(t, system(rate, shape...), "implicit-euler", dt, controls...).Worker().Expand(t.Context(), parents, children, make([]float64, 3*40)); err != nil {
		t.Fatal(err)
	}
	for k := range 3 * 40 {
		z := children[k*n:][:n]
		for i, v := range a.MulVec(z) {
			if r := z[i] - parents[k/3*n+i] - dt*(v-9*z[i]*z[i]*z[i]+shape[i]*controls[k%3]); !(math.Abs(r) < 1e-4) {
				t.Fatalf("child %d has the residual %g", k, r)
			}
		}
	}
}
