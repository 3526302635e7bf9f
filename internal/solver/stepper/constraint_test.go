package stepper_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
	"github.com/hjbdb/hjbdb/problem"
)

func parse(t testing.TB, text string) *model.Model {
	t.Helper()
	p, err := problem.Parse("test.toml", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return p.Model()
}

// grow solves a system with one control, which takes the given values.
func grow(t *testing.T, sys *model.System, dt float64, values []float64, o tree.Options) (*stepper.Stepper, *tree.Tree, error) {
	t.Helper()
	s, err := stepper.New(sys, "implicit-euler", dt, slices.Collect(slices.Chunk(values, 1)))
	if err != nil {
		t.Fatal(err)
	}
	o.Choices = len(values)
	o.Discount = s.Discount(1)
	grown, err := tree.Grow(t.Context(), s, s.Root(), o)
	return s, grown, err
}

// heater is x' = u - leak x, with a price that varies, a limit on x, and a least final x.
type heater struct {
	control              model.Control
	leak, limit, atLeast float64
}

const heaterSteps, heaterDt, heaterDiscount = 8, 0.25, 0.3

func (h heater) system(t *testing.T) *model.System {
	sys := parse(t, fmt.Sprintf(`horizon = 2
		controls.u = [0, 2]
		states.x = { initial = 0.5, rate = "u - %v*x" }
		cost.running = "(x - 1)^2 + u*sin(5*t)"
		cost.final = "x^2"
		constraints.path = ["x + u/10 <= %v"]
		constraints.final = ["x >= %v"]`, h.leak, h.limit, h.atLeast)).System()
	sys.Discount = heaterDiscount
	sys.Controls = []model.Control{h.control}
	// As a moving boundary value does, this brings the last control into the final cost.
	sys.Final = graph.Binary(graph.Add, sys.Final, graph.Binary(graph.Mul, graph.Control(0), graph.Unknowns(1)))
	return sys
}

// cost prices a control by the definitions, and is +Inf for one that isn't allowed.
func (h heater) cost(u []float64) float64 {
	x := 0.5
	total := 0.0
	lastChange := math.Inf(-1)
	for n, v := range u {
		t := float64(n) * heaterDt
		cost := heaterDt * ((x-1)*(x-1) + v*math.Sin(5*t))
		before, gap := v, heaterDt
		if n > 0 {
			before = u[n-1]
		} else if h.control.Initial != nil {
			before, gap = *h.control.Initial, heaterDt/2
		}
		if v != before {
			if t-lastChange < h.control.MinHold || h.control.MaxRate > 0 && math.Abs(v-before) > h.control.MaxRate*gap {
				return math.Inf(1)
			}
			cost += h.control.SwitchCost
			lastChange = t
		}
		next := (x + heaterDt*v) / (1 + heaterDt*h.leak)
		if max(x, next)+v/10 > h.limit {
			return math.Inf(1)
		}
		total += math.Exp(-heaterDiscount*t) * cost
		x = next
	}
	if x < h.atLeast {
		return math.Inf(1)
	}
	return total + math.Exp(-heaterDiscount*2)*(x*x+u[len(u)-1]*x)
}

func (h heater) exhaustive(u []float64) float64 {
	if len(u) == heaterSteps {
		return h.cost(u)
	}
	best := math.Inf(1)
	for _, v := range h.control.Values {
		best = min(best, h.exhaustive(append(u, v)))
	}
	return best
}

func randomHeater(seed uint64) heater {
	rng := rand.New(rand.NewPCG(seed, 1))
	maybe := func(v float64) float64 { return v * float64(rng.IntN(2)) }
	h := heater{leak: maybe(1), limit: 1.01 + rng.Float64(), atLeast: 1.3 * rng.Float64()}
	h.control = model.Control{
		Name:       "u",
		Values:     [][]float64{{0, 2}, {0, 1, 2}}[rng.IntN(2)],
		SwitchCost: maybe(0.2 * rng.Float64()),
		MinHold:    maybe([]float64{0.25, 0.5, 0.6, 1}[rng.IntN(4)]),
		MaxRate:    maybe([]float64{4, 8}[rng.IntN(2)]),
	}
	if rng.IntN(2) == 0 {
		h.control.Initial = &h.control.Values[rng.IntN(2)]
	}
	return h
}

// Without a leak, many paths meet in one state with different memories, so merging is put to the test.
func TestSwitchedControlsEqualExhaustiveSearch(t *testing.T) {
	feasible := 0
	for seed := range uint64(150) {
		h := randomHeater(seed)
		want := h.exhaustive(nil)
		s, grown, err := grow(t, h.system(t), heaterDt, h.control.Values, tree.Options{Steps: heaterSteps, Prune: 1e-10, Cheapest: seed%2 == 0})
		if math.IsInf(want, 1) {
			if _, ok := errors.AsType[*stepper.ConstraintError](err); !ok {
				t.Errorf("seed %d has no feasible control, but: %v", seed, err)
			}
			continue
		}
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		feasible++
		_, choices := grown.Path()
		_, replayed, err := s.Replay(t.Context(), choices)
		for _, got := range []float64{grown.Levels[0].Values[0], replayed, h.cost(slices.Concat(s.ControlsOf(choices)...))} {
			if err != nil || !(math.Abs(got-want) < 1e-9) {
				t.Errorf("seed %d: got %g (%v), want %g", seed, got, err, want)
			}
		}
	}
	if feasible < 80 || feasible == 150 {
		t.Errorf("%d of the problems are feasible", feasible)
	}
}

func TestAWidthKeepsTheRulesOfSwitching(t *testing.T) {
	h := heater{leak: 1, limit: 9, control: model.Control{Values: []float64{0, 1, 2}, SwitchCost: 0.01, MinHold: 0.75, MaxRate: 4}}
	const memories = 9
	for _, width := range []int{2, 20} {
		s, grown, err := grow(t, h.system(t), heaterDt, h.control.Values, tree.Options{Steps: heaterSteps, MaxWidth: width, Cheapest: true})
		if err != nil {
			t.Fatal(err)
		}
		for n, level := range grown.Levels {
			if level.Size > max(width, memories) {
				t.Errorf("width %d: level %d has %d nodes", width, n, level.Size)
			}
		}
		_, choices := grown.Path()
		if cost := h.cost(slices.Concat(s.ControlsOf(choices)...)); math.IsInf(cost, 1) {
			t.Errorf("width %d: the path %v breaks a rule", width, choices)
		}
	}
}

const cart = `horizon = 1
	controls.u = [0, 1]
	states.x = { initial = 0, rate = "1 + u" }
	cost.running = "u"
`

// The threshold would merge every last node into the first, which falls short.
func TestFeasibleNodesAreNotMergedIntoInfeasibleOnes(t *testing.T) {
	sys := parse(t, cart+`constraints.final = ["x >= 1.5"]`).System()
	_, grown, err := grow(t, sys, 1, []float64{0, 0.5, 1}, tree.Options{Steps: 1, Prune: 10})
	if err != nil || grown.Levels[0].Values[0] != 0.5 || grown.Dropped != 1 {
		t.Errorf("got %+v, %v", grown, err)
	}
	if _, _, err := grow(t, sys, 1, []float64{0, 1}, tree.Options{Steps: 1, Shared: true}); !errors.Is(err, tree.ErrSharedLastStep) {
		t.Errorf("merging across levels: %v", err)
	}
}

func TestAnInfeasibleProblemNamesTheLeastViolation(t *testing.T) {
	for _, c := range []struct {
		kind, text string
		level      int
		violation  float64
	}{
		{"path", "x <= 0.55", 5, 0.05},
		{"final", "x >= 2.25", 9, 0.25},
	} {
		sys := parse(t, cart+fmt.Sprintf("constraints.%s = [%q]", c.kind, c.text)).System()
		_, _, err := grow(t, sys, 0.1, []float64{1, 0}, tree.Options{Steps: 10, Prune: 1e-6})
		none, isNoPath := errors.AsType[*tree.NoPathError](err)
		broken, isConstraint := errors.AsType[*stepper.ConstraintError](err)
		if !isNoPath || !isConstraint || none.Level != c.level || !strings.Contains(err.Error(), c.text) || math.Abs(broken.Violation-c.violation) > 1e-12 {
			t.Errorf("%s: %v", c.text, err)
		}
	}
}

// 0.1 + 0.1 + 0.1 is above 0.3 in floating point.
func TestALimitIsNotPassedByRounding(t *testing.T) {
	sys := parse(t, cart+`constraints.path = ["x <= 0.3"]`).System()
	if _, _, err := grow(t, sys, 0.1, []float64{0, 1}, tree.Options{Steps: 3}); err != nil {
		t.Error(err)
	}
}

func TestARolloutClosesTheLoopAndReportsViolations(t *testing.T) {
	sys := parse(t, cart+`constraints.path = ["x <= 2"]`).System()
	s, err := stepper.New(sys, "explicit-euler", 0.5, [][]float64{{0}})
	if err != nil {
		t.Fatal(err)
	}
	// x goes 0, 0.5, is pushed to 1, and goes on to 2 and 3.5.
	r, err := s.Rollout(t.Context(), 0, sys.Initial, 3, func(level int, x []float64) ([]float64, error) {
		if level == 1 {
			x[0] += 0.5
		}
		return []float64{x[0]}, nil
	})
	if err != nil {
		t.Fatal(err)
	}
	if r.End[0] != 3.5 || !slices.Equal(r.Costs, []float64{0, 0.5, 1, 0}) || r.Total != 1.5 || r.Violation.Violation != 1.5 || r.Violation.Level != 2 {
		t.Errorf("got %+v, %v", r, r.Violation)
	}
}
