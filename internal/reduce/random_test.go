package reduce_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/problem"
)

// grammar expands F to a field, S to a scalar and V to a vector of 2. The first four forms of each end the recursion.
var grammar = map[rune][]string{
	'F': {"y", "v", "x1", "y", "(F + F)", "(F - S)", "F*F", "S*F", "sin(F)", "(F)^2", "laplace(x1 + F)", "central(F, x1)",
		"backward(F*forward(F, x1), x1)", "(b*(V))", "(F/(2 + (S)^2))"},
	'S': {"u", "t", "s", "0.5", "(S + S)", "S*S", "cos(S)", "integral(F)", "dot(V, V)", "z[2]", "y[2]"},
	'V': {"z", "z", "[u, t]", "[1, s]", "(V + V)", "(V - S)", "S*V", "(S*a*(V))", "tanh(V)", "[S, S]"},
}

func expand(rng *rand.Rand, form string, depth int) string {
	var text strings.Builder
	for _, r := range form {
		forms := grammar[r]
		if forms == nil {
			text.WriteRune(r)
			continue
		}
		if depth == 0 {
			forms = forms[:4]
		}
		text.WriteString(expand(rng, forms[rng.IntN(len(forms))], depth-1))
	}
	return text.String()
}

const mixed = `horizon = 1
	grid = { domain = [0, 4], points = 5 }
	controls.u = [-1, 1]
	data = { a = [[1, 2], [-1, 0]], b = [[1, 0], [0, 1], [1, 1], [0, 0], [2, -1]] }
	states.s = { initial = 0, size = 1, rate = "S" }
	states.v = { initial = 0, boundary = [{ dirichlet = 0.5 }, "neumann"], rate = "F" }
	states.y = { initial = 0, boundary = "neumann", rate = "F + F" }
	states.z = { initial = 0, size = 2, rate = "V" }
	cost.running = "S + integral(F)"`

// On the identity basis, sorting, projecting and sampling the terms must change nothing.
func TestRandomProblemsSurviveReduction(t *testing.T) {
	const n, at = 12, 0.3
	u, identity := []float64{0.7}, mat.NewDense(n, n, nil)
	for i := range n {
		identity.Set(i, i, 1)
	}
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 3))
		text := expand(rng, mixed, 1+rng.IntN(3))
		p, err := problem.Parse(fmt.Sprint("seed ", seed), []byte(text), nil)
		if err != nil {
			t.Fatal(err, text)
		}
		m, snapshots := p.Model(), make([]reduce.Sample, 3*n)
		for k := range snapshots {
			snapshots[k].Time = at
			for range n {
				snapshots[k].X = append(snapshots[k].X, rng.Float64()-0.5)
			}
		}
		x := snapshots[0].X
		slopes := mat.NewDense(n, n, nil)
		fd.Jacobian(slopes, func(rate, x []float64) { copy(rate, graph.Eval(m.Rate, x, at, u)) }, x, &fd.JacobianSettings{Formula: fd.Central})
		for _, method := range []string{"off", "qr"} {
			ops, err := reduce.Project(t.Context(), m, identity, snapshots, [][]float64{u}, reduce.Options{Method: method, Rank: n, Threads: 1})
			if err != nil {
				t.Fatal(err, text)
			}
			sys, _, err := reduce.Assemble(m, identity, ops)
			if err != nil {
				t.Fatal(err, text)
			}
			agree := func(got *graph.Node, want []float64) bool {
				return floats.EqualApprox(graph.Eval(got, x, at, u), want, 1e-5)
			}
			// DEIM is exact at a snapshot, but its slope need not be.
			if !agree(sys.Rate, graph.Eval(m.Rate, x, at, u)) || !agree(sys.Running, graph.Eval(m.Running, x, at, u)) ||
				method == "off" && !agree(sys.Jacobian, slopes.RawMatrix().Data) {
				t.Errorf("DEIM %s changes the problem %s", method, text)
			}
		}
	}
}
