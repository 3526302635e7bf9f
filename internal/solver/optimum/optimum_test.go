package optimum_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/internal/solver/optimum"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// scalar returns a problem with the state y and the control u. More may follow it.
func scalar(horizon, control string, initial float64, rate, running string) string {
	return fmt.Sprintf("horizon = %s\ncontrols.u = %s\nstates.y = { initial = %v, rate = %q }\ncost.running = %q\n", horizon, control, initial, rate, running)
}

const free = "[-inf, inf]"

func TestProblemsWithClosedForms(t *testing.T) {
	for name, c := range map[string]struct {
		text     string
		dt, want float64
	}{
		"singular arc":      {text: scalar("2", "[-1, 1]", 1, "u", "y^2"), want: 1.0 / 3},
		"kink in the state": {text: scalar("3", "[-1, 1]", 1, "u", "abs(y)"), want: 0.5},
		// The stationary Riccati value. A disturbance of the open loop grows by 5e21.
		"unstable":       {text: scalar("10", free, 1, "5*y + u", "y^2 + u^2"), want: 5 + math.Sqrt(26)},
		"discount":       {text: "discount = 1\n" + scalar("30", free, 1, "u", "y^2 + u^2"), want: (math.Sqrt(5) - 1) / 2},
		"a jump in time": {text: scalar("1", "[0, 1]", 0, "u", "u*(1 + (t < 0.37))") + `constraints.final = ["y >= 0.8"]`, want: 0.63 + 2*0.17},
		// The integral of (1 + u t)^2 + u^2 is least at u = -3/8.
		"one sample": {text: scalar("1", free, 1, "u", "y^2 + u^2"), dt: 1, want: 13.0 / 16},
		// The speed ramps up for 1, and then covers the last 1.5.
		"limited rate": {text: scalar("[1, 9]", "{ range = [0, 1], max_rate = 1, initial = 0 }", 0, "u", "1") + `constraints.final = ["y == 2"]`, want: 2.5},
		// The distance 3 at a speed of 1 up to t = 2 and of 2 from then on.
		"final time beyond a break":   {text: scalar("[0.1, 9]", "[0, 1]", 0, "u*(1 + (t > 2))", "1") + `constraints.final = ["y == 3"]`, want: 2.5},
		"final time between samples":  {text: scalar("[0.1, 9]", "[0, 1]", 0, "u", "1") + `constraints.final = ["y == 3.3"]`, dt: 0.5, want: 3.3},
		"constraint with the control": {text: scalar("1", "[0, 9]", 1, "u", "0") + "cost.final = \"-y\"\nconstraints.path = [\"u <= y\"]", want: -math.E},
		// Half of the time at each value does what u = 0 can't, since u^2 is then 1.
		"listed values in a square": {text: scalar("1", "{ values = [-1, 0, 1] }", 0, "u", "2 + 10*y^2 - u^2"), want: 1},
		// One switch, when y reaches 1, is cheaper than any other sequence.
		"a dear switch": {text: scalar("3", "{ values = [0, 1], switch_cost = 0.5, initial = 1 }", 0, "u", "(y - 1)^2"), want: 1.0/3 + 0.5},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const accuracy = 3e-4
			checkOptimum(t, solve(t, parse(t, c.text), optimum.Options{Accuracy: accuracy, SamplingTime: c.dt}), c.want, 1e-7, accuracy)
		})
	}
}

// By parts, the cost is 2 minus the integral of u' (sin 9 - sin 9t)/9, so the control turns round at its full rate.
// A control that is constant on long intervals can cut those corners, and then costs less than any that keeps the limit.
func TestALimitedRateGainsNothingByItsJumps(t *testing.T) {
	const parts = 100_000
	want := 2.0
	for k := range parts {
		want -= 5 * math.Abs(math.Sin(9)-math.Sin(9*(float64(k)+0.5)/parts)) / 9 / parts
	}
	m := parse(t, scalar("1", "{ range = [-9, 9], max_rate = 5, initial = 0 }", 0, "u", "2 - u*cos(9*t)"))
	r := solve(t, m, optimum.Options{Accuracy: 3e-4})
	if excess := r.Cost/want - 1; math.Abs(excess) > 1.5*r.Error.Total() {
		t.Errorf("the cost is %.1e from the optimum, with an estimate of %.1e", excess, r.Error.Total())
	}
}

// The least cost is that of a constant control, which ends at the minimum of m^2/10 + (m^2 - 1)^2 + tilt m + 1.
// The wells lie at m^2 = 0.95 to first order, where that is 1.0975 + tilt m.
func TestAStartInTheSecondBestWellIsGivenUp(t *testing.T) {
	const accuracy, tilt = 1e-5, 2e-4
	wells := func(tilt float64) string {
		return scalar("1", "[-2, 2]", 0, "u", "u^2/10") + fmt.Sprintf(`cost.final = "(y^2 - 1)^2 + (%g)*y + 1"`, tilt)
	}
	start := solve(t, parse(t, wells(-tilt)), optimum.Options{Accuracy: accuracy})
	r := solve(t, parse(t, wells(tilt)), optimum.Options{Accuracy: accuracy, Start: &start.Answer})
	checkOptimum(t, r, 1.0975-tilt*math.Sqrt(0.95), 1e-8, accuracy)
}

func TestSwitchingEqualsExhaustiveSearch(t *testing.T) {
	const samples, dt, hold = 9, 0.5, 2
	for _, price := range []float64{0.002, 0.03, 0.2} {
		control := fmt.Sprintf("{ values = [0, 1], switch_cost = %v, min_hold = %v, initial = 0 }", price, hold*dt)
		m := parse(t, scalar("4.5", control, 0.2, "2*u - y - y^2/4", "(y - 1 - sin(2*t)/2)^2"))
		simulator, want := refine.NewSimulator(m, 1e-6), math.Inf(1)
		for bits := range 1 << samples {
			s := refine.Schedule{Times: []float64{0}}
			allowed, before, held := true, 0, hold
			for k := range samples {
				value := bits >> k & 1
				if value != before {
					allowed = allowed && held >= hold
					held = 0
				}
				before = value
				held++
				s.Times = append(s.Times, float64(k+1)*dt)
				s.Controls = append(s.Controls, []float64{float64(value)})
			}
			if !allowed {
				continue
			}
			cost, _, err := simulator.Simulate(t.Context(), s, m.Initial, nil)
			if err != nil {
				t.Fatal(err)
			}
			want = min(want, cost)
		}
		checkOptimum(t, solve(t, m, optimum.Options{Accuracy: 1e-4, SamplingTime: dt}), want, 1e-6, 1e-4)
	}
}

func TestImpossibleProblemsNameTheirCause(t *testing.T) {
	for cause, text := range map[string]string{
		"unbounded below":                     scalar("1", free, 1, "u", "u^2 - 10*y^2"),
		"bound the controls":                  scalar("1", free, 1, "u", "y"),
		"blows up under every control":        scalar("5", "[-0.1, 0.1]", 1, "y^2 + u", "y^2"),
		`"y == 3": the least violation is 2;`: scalar("1", "[-1, 1]", 0, "u", "u^2") + `constraints.final = ["y == 3"]`,
		`"y <= 1": the least violation is 2;`: scalar("3", "[1, 2]", 0, "u", "u^2") + `constraints.path = ["y <= 1"]`,
	} {
		if _, err := optimum.Solve(t.Context(), parse(t, text), optimum.Options{Accuracy: 1e-4}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %s", err, cause)
		}
	}
}

func TestShortfallsNameTheirCause(t *testing.T) {
	for cause, c := range map[string]struct {
		text     string
		accuracy float64
	}{
		"steps that fit":     {scalar("1", free, 1, "u", "y^2 + u^2"), 1e-15},
		"argument of a root": {scalar("3", "[0, 1]", 1, "-u", "y + sqrt(y) + u^2/10"), 1e-2},
		"no gradient shows":  {scalar("1", "[-3, 3]", 1, "u", "floor(y) + u^2"), 1e-2},
	} {
		r, err := optimum.Solve(t.Context(), parse(t, c.text), optimum.Options{Accuracy: c.accuracy})
		if err != nil {
			t.Fatal(err)
		}
		if r.Reached || !strings.Contains(r.Shortfall, cause) {
			t.Errorf("got %q, want %s", r.Shortfall, cause)
		}
	}
}

func TestAPassedDeadlineIsAnError(t *testing.T) {
	_, err := optimum.Solve(t.Context(), parse(t, scalar("1", free, 1, "u", "y^2 + u^2")), optimum.Options{Accuracy: 1e-4, Deadline: time.Now()})
	if !errors.Is(err, optimum.ErrTimeLimit) {
		t.Errorf("got %v", err)
	}
}

func TestEachWayOfStartingReachesTheOptimum(t *testing.T) {
	p, err := examples.Load("allen-cahn", nil)
	if err != nil {
		t.Fatal(err)
	}
	m := p.Model()
	var checkpoint *optimum.Answer
	loose := solve(t, m, optimum.Options{Accuracy: 1e-2, Checkpoint: func(a *optimum.Answer) { checkpoint = a }})
	snapshots, err := optimum.Snapshots(t.Context(), m, 0)
	if err != nil {
		t.Fatal(err)
	}
	for name, o := range map[string]optimum.Options{
		"looser answer": {Start: &loose.Answer}, "checkpoint": {Start: checkpoint}, "full tree": {Full: true}, "poor snapshots": {Snapshots: snapshots[:3]},
	} {
		t.Run(name, func(t *testing.T) {
			o.Accuracy = 1e-4
			checkOptimum(t, solve(t, m, o), 0.8824003, 1e-7, o.Accuracy)
		})
	}
}

// In a reduced model, a limit inside the rod acts on the boundary at once, which the rod's own adjoint doesn't.
func TestNoiseInAReducedGapDoesNotGrowTheMesh(t *testing.T) {
	const accuracy = 1e-4
	r := solve(t, parse(t, `
horizon = 5
grid = { domain = [[0, "pi"]], points = [101] }
controls = { left = [-inf, inf], right = [-inf, inf] }
states.y = { initial = "0", rate = "laplace(y)", boundary = { x1 = [{ dirichlet = "left" }, { dirichlet = "right" }] } }
constraints.path = ["y >= sin(x1)*sin(pi*t/5) - 0.7"]
cost.running = "integral(y^2) + 0.001*(left^2 + right^2)"
`), optimum.Options{Accuracy: accuracy})
	if !r.Reached || r.LowerBound == nil || len(r.Controls) > 1000 {
		t.Fatalf("%d intervals, lower bound %v, shortfall %q", len(r.Controls), r.LowerBound, r.Shortfall)
	}
	if excess := r.Cost / *r.LowerBound - 1; excess < 0 || excess > 2*accuracy {
		t.Errorf("the cost is %.2g above its lower bound", excess)
	}
}

// The least time to cover 3 from rest to rest, with an acceleration of at most 1 and a speed of at most v, is 3/v + v.
// At v = 1 it falls by 2 for each unit of v, and the limit holds from t = 1 to 3.
func TestALimitIsActiveAtEveryAccuracy(t *testing.T) {
	m := parse(t, scalar("[1, 9]", "[-1, 1]", 0, "u", "1")+`
states.x = { initial = 0, rate = "y" }
constraints = { path = ["y <= 1", "x <= 4"], final = ["x == 3", "y == 0"] }`)
	for _, accuracy := range []float64{1e-2, 1e-3, 1e-5} {
		r := solve(t, m, optimum.Options{Accuracy: accuracy})
		limit, far := r.Constraints[0], r.Constraints[1]
		if len(limit.Active) != 1 || math.Abs(limit.Active[0][0]-1) > 0.45 || math.Abs(limit.Active[0][1]-3) > 0.45 || math.Abs(limit.Multiplier-2) > 0.2 {
			t.Errorf("at %v, the speed limit has %+v", accuracy, limit)
		}
		if len(far.Active) > 0 {
			t.Errorf("at %v, a limit that is never met has %+v", accuracy, far)
		}
	}
}
