package reduce_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/reduce/pod"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/problem"
)

func parse(t *testing.T, text string) *model.Model {
	t.Helper()
	p, err := problem.Parse("case.toml", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return p.Model()
}

// sines returns an orthonormal basis of n unknowns.
func sines(n, rank int) *mat.Dense {
	basis := mat.NewDense(n, rank, nil)
	basis.Apply(func(i, j int, _ float64) float64 {
		return math.Sqrt(2/float64(n+1)) * math.Sin(math.Pi*float64((i+1)*(j+1))/float64(n+1))
	}, basis)
	return basis
}

func assemble(t *testing.T, m *model.Model, basis *mat.Dense) (*model.System, []string) {
	t.Helper()
	ops, err := reduce.Project(t.Context(), m, basis, nil, nil, reduce.Options{Method: "off"})
	if err != nil {
		t.Fatal(err)
	}
	sys, notes, err := reduce.Assemble(m, basis, ops)
	if err != nil {
		t.Fatal(err)
	}
	return sys, notes
}

func TestConstraintsAndMovingBoundariesAreReduced(t *testing.T) {
	const text = `horizon = 1
		grid = { domain = [[0, 1]], points = [200] }
		controls.u = { range = [-1, 1], max_rate = 2 }
		states.y = { initial = 0, boundary = { dirichlet = "u*t" }, rate = "laplace(y)" }
		cost = { running = "u^2", final = "integral((y - x1)^2)" }
		constraints = { path = [%[1]q], final = [%[1]q] }`
	z := []float64{0.3, -0.8, 0.5}
	u := []float64{0.7}
	for constraint, isField := range map[string]bool{
		"integral(x1*y) <= t":       false,
		"integral(y^2) <= 2":        false,
		"at(y, 0.3) >= -1":          false,
		"y <= x1 + t":               true,
		"central(y, x1)^2 <= 1 + t": true,
	} {
		m := parse(t, fmt.Sprintf(text, constraint))
		basis := sines(len(m.Initial), len(z))
		sys, notes := assemble(t, m, basis)
		var x mat.VecDense
		x.MulVec(basis, mat.NewVecDense(len(z), z))
		for reduced, full := range map[*graph.Node]*graph.Node{sys.Path[0].Excess: m.Path[0].Excess, sys.Terminal[0].Excess: m.Terminal[0].Excess, sys.Final: m.Final} {
			got := graph.Eval(reduced, z, 0.4, u)
			want := graph.Eval(full, x.RawVector().Data, 0.4, u)
			if !floats.EqualApprox(got, want, 1e-11) {
				t.Errorf("%s: got %v, want %v", constraint, got, want)
			}
		}
		width := max(graph.Width(sys.Path[0].Excess), graph.Width(sys.Final), graph.Width(sys.Rate))
		if isField != (width > 10) || isField != (len(notes) > 0) || sys.Controls[0].MaxRate != 2 {
			t.Errorf("%s: %d values for each node, the notes %q and the controls %v", constraint, width, notes, sys.Controls)
		}
	}
}

// rod returns linear elements for the heat equation with the source u, whose ends are held at 1 and 0 by a penalty.
func rod(penalty float64) *model.Model {
	const n, h = 21, 0.05
	var stiffness, mass []sparse.Entry
	for i := range int32(n - 1) {
		for _, e := range [][2]int32{{i, i}, {i + 1, i + 1}, {i, i + 1}, {i + 1, i}} {
			k, m := 1/h, h/6
			if e[0] == e[1] {
				k, m = -1/h, h/3
			}
			stiffness = append(stiffness, sparse.Entry{Row: e[0], Col: e[1], Value: k})
			mass = append(mass, sparse.Entry{Row: e[0], Col: e[1], Value: m})
		}
	}
	for _, end := range []int32{0, n - 1} {
		stiffness = append(stiffness, sparse.Entry{Row: end, Col: end, Value: -penalty})
	}
	load := make([]float64, n)
	load[0] = penalty
	y := graph.Unknowns(n)
	source := graph.Binary(graph.Add, graph.Vector(load), graph.Binary(graph.Mul, graph.Scalar(h), graph.Control(0)))
	return &model.Model{
		Horizon:  1,
		Controls: []model.Control{{Name: "u"}},
		Initial:  floats.Span(make([]float64, n), 1, 0),
		Mass:     sparse.New(n, n, mass),
		Rate:     graph.Binary(graph.Add, graph.Linear(sparse.New(n, n, stiffness), y), source),
		Running:  graph.Rows(y, []int32{n / 2}),
		Final:    graph.Scalar(0),
	}
}

func TestPenaltyRowsDoNotSwampTheProjection(t *testing.T) {
	follow := func(sys *model.System) ([][]float64, float64) {
		s, err := stepper.New(sys, "implicit-euler", 0.1, [][]float64{{-4}, {3}})
		if err != nil {
			t.Fatal(err)
		}
		states, cost, err := s.Replay(t.Context(), []int{0, 0, 1, 0, 1, 1, 1, 0})
		if err != nil {
			t.Fatal(err)
		}
		return states, cost
	}
	for _, penalty := range []float64{1e8, 1e10, 1e12, 1e20, 1e30, 1e100} {
		m := rod(penalty)
		states, want := follow(m.System())
		spectrum, err := pod.POD(t.Context(), states, 1)
		if err != nil {
			t.Fatal(err)
		}
		sys, _ := assemble(t, m, spectrum.Modes(4))
		if _, got := follow(sys); math.Abs(got-want) > 1e-5 {
			t.Errorf("penalty %g: the cost is %g, and %g in the full model", penalty, got, want)
		}
	}
}

func TestWhatWouldNotFitIsRefused(t *testing.T) {
	const n, rank = 2000, 20
	m := parse(t, fmt.Sprintf(`horizon = 1
		controls.u = [-1, 1]
		states.y = { size = %d, initial = 1, rate = "u - sin(y)" }
		cost.running = "u^2"`, n))
	basis := sines(n, rank)
	snapshots := slices.Repeat([]reduce.Sample{{X: m.Initial}}, 1000) // 16 MB of nonlinear terms
	for limit, fits := range map[int64]bool{1e6: false, 10e6: false, 30e6: true} {
		_, err := reduce.Project(t.Context(), m, basis, snapshots, [][]float64{{0}}, reduce.Options{Method: "qr", Rank: 1, MaxMemory: limit})
		if _, refused := errors.AsType[*pod.MemoryError](err); refused == fits || fits && err != nil {
			t.Errorf("DEIM within %d bytes: %v", limit, err)
		}
	}
	ops, err := reduce.Project(t.Context(), m, basis, nil, nil, reduce.Options{Method: "off"})
	if err != nil {
		t.Fatal(err)
	}
	// Without DEIM, the Jacobian has rank^2 n coefficients: 6.4 MB.
	for limit, fits := range map[int64]bool{6e6: false, 20e6: true} {
		_, _, err := reduce.AssembleWithin(m, basis, ops, limit)
		if _, refused := errors.AsType[*pod.MemoryError](err); refused == fits || fits && err != nil {
			t.Errorf("the Jacobian within %d bytes: %v", limit, err)
		}
	}
}
