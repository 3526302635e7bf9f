package radau

import (
	"math"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

func mul(a, b *graph.Node) *graph.Node { return graph.Binary(graph.Mul, a, b) }
func add(a, b *graph.Node) *graph.Node { return graph.Binary(graph.Add, a, b) }

func equations(n int, outputs ...*graph.Node) *Equations {
	return &Equations{Unknowns: n, Controls: 1, Outputs: graph.Concat(outputs...), Groups: []int{n}, Tolerance: 1e-12, Floor: 1}
}

// The solution of y' = -u y^2 from 1 is 1/(1 + u t), and its integral to 1 is log(1 + u)/u.
func TestOrderIsFive(t *testing.T) {
	y, u := graph.Unknowns(1), graph.Control(0)
	e := equations(1, graph.Unary(graph.Neg, mul(u, mul(y, y))), y)
	errorWith := func(steps int) float64 {
		integrator, x, cost := NewDense(e, false), []float64{1}, 0.0
		for k := range steps {
			step := e.NewStep(float64(k)/float64(steps), float64(k+1)/float64(steps), []float64{2}, x)
			if !integrator.Take(&step) {
				t.Fatal("the step failed")
			}
			x = step.To()
			cost += step.Cost
		}
		return math.Abs(x[0]-1.0/3) + math.Abs(cost-math.Log(3)/2)
	}
	if order := math.Log2(errorWith(16) / errorWith(32)); math.Abs(order-5) > 0.3 {
		t.Errorf("the order is %.2f", order)
	}
}

// chain returns a stiff, nonlinear system whose last equation is algebraic.
func chain(n int) *Equations {
	var stiffness, mass []sparse.Entry
	for i := range int32(n) {
		stiffness = append(stiffness, sparse.Entry{Row: i, Col: i, Value: -41})
		if i > 0 {
			stiffness = append(stiffness, sparse.Entry{Row: i, Col: i - 1, Value: 25}, sparse.Entry{Row: i - 1, Col: i, Value: 15})
			mass = append(mass, sparse.Entry{Row: i - 1, Col: i - 1, Value: 1}, sparse.Entry{Row: i - 1, Col: i, Value: 0.1})
		}
	}
	y, u, time := graph.Unknowns(n), graph.Control(0), graph.Time()
	first := graph.Rows(y, []int32{0})
	rate := add(graph.Linear(sparse.New(n, n, stiffness), y), graph.Unary(graph.Sin, add(mul(u, y), time)))
	e := equations(n, rate, mul(graph.Unary(graph.Exp, mul(first, u)), time), mul(mul(first, first), add(u, time)))
	e.Mass = sparse.New(n, n, mass)
	return e
}

func TestDerivativesAgreeWithDifferences(t *testing.T) {
	const n = 3
	e := chain(n)
	integrator := NewDense(e, true)
	later, seeds := []float64{0.3, -1, 2}, []float64{1, -0.5, 0.7}
	take := func(p []float64) (*Step, float64) {
		step := e.NewStep(p[n+1], p[n+2], p[n:n+1], p[:n])
		if !integrator.Take(&step) {
			t.Fatal("the step failed")
		}
		return &step, step.Cost + dense.Dot(later, step.To()) + dense.Dot(seeds, step.Watched)
	}
	at := []float64{1, 0.5, -0.3, 0.8, 0.2, 0.35}
	moved := func(i int, di float64, j int, dj float64) (*Step, float64) {
		p := slices.Clone(at)
		p[i] += di
		p[j] += dj
		return take(p)
	}
	near := func(what string, got, want float64) {
		if !(math.Abs(got-want) <= 2e-5*(1+math.Abs(want))) {
			t.Errorf("%s: got %v, want %v", what, got, want)
		}
	}
	step, _ := take(at)
	d := NewDense(e, true).Differentiate(step, later, seeds)
	const h = 1e-4
	for i := range at {
		above, _ := moved(i, h, 0, 0)
		below, _ := moved(i, -h, 0, 0)
		near("cost", d.Cost[i], (above.Cost-below.Cost)/(2*h))
		for k := range n {
			near("end", d.To.At(k, i), (above.To()[k]-below.To()[k])/(2*h))
			near("watched", d.Watched.At(k, i), (above.Watched[k]-below.Watched[k])/(2*h))
		}
		for j := range at {
			f := func(a, b float64) float64 { _, total := moved(i, a, j, b); return total }
			near("Hessian", d.Hessian.At(i, j), (f(h, h)-f(h, -h)-f(-h, h)+f(-h, -h))/(4*h*h))
		}
	}
}

func TestAdjointsAgreeWithDifferences(t *testing.T) {
	const n, h = 12, 1e-5
	e := chain(n)
	later, seeds := slices.Repeat([]float64{0.3, -1}, n/2), []float64{1, -0.5, 0.7}
	for name, integrator := range map[string]Integrator{"dense": NewDense(e, false), "sparse": NewSparse(e)} {
		take := func(x0, u float64) (*Step, float64) {
			from := slices.Repeat([]float64{1}, n)
			from[0] = x0
			step := e.NewStep(0.1, 0.4, []float64{u}, from)
			if !integrator.Take(&step) {
				t.Fatalf("%s: the step failed", name)
			}
			return &step, step.Cost + dense.Dot(later, step.To()) + dense.Dot(seeds, step.Watched)
		}
		total := func(x0, u float64) float64 { _, sum := take(x0, u); return sum }
		step, _ := take(2, 0.8)
		a := e.NewAdjoint(later, seeds)
		if !integrator.Adjoin(step, &a) {
			t.Fatalf("%s: the adjoint failed", name)
		}
		byState := (total(2+h, 0.8) - total(2-h, 0.8)) / (2 * h)
		byControl := (total(2, 0.8+h) - total(2, 0.8-h)) / (2 * h)
		if got := a.Controls[0] + a.Controls[1] + a.Controls[2]; math.Abs(a.Earlier[0]-byState)+math.Abs(got-byControl) > 1e-6 {
			t.Errorf("%s: got %v and %v, want %v and %v", name, a.Earlier[0], got, byState, byControl)
		}
	}
}

// A tank y' = -sqrt(y) from 1 holds (1 - t/2)^2, and is empty from t = 2 on.
func TestATankRunsEmpty(t *testing.T) {
	y := graph.Unknowns(1)
	e := equations(1, graph.Unary(graph.Neg, graph.Unary(graph.Sqrt, y)), y)
	integrator, x := NewDense(e, false), []float64{1}
	for k := range 30 {
		step := e.NewStep(0.101*float64(k), 0.101*float64(k+1), []float64{0}, x)
		if !integrator.Take(&step) {
			t.Fatalf("step %d failed", k)
		}
		x = step.To()
		if want := math.Pow(max(0, 1-step.End/2), 2); math.Abs(x[0]-want) > 1e-3 {
			t.Errorf("at %v it holds %v, want %v", step.End, x[0], want)
		}
	}
}
