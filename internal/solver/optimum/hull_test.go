package optimum_test

import (
	"math"
	"testing"

	"github.com/hjbdb/hjbdb/internal/solver/law"
)

const doubleIntegrator = `states.p = { initial = 0, rate = "v" }
states.v = { initial = 1, rate = "u" }
`

// drive moves a double integrator exactly, under a control that is held for a while.
func drive(state []float64, u, span float64) {
	state[0] += span * (state[1] + span*u/2)
	state[1] += span * u
}

func TestAConstrainedLawKeepsBelowTheWall(t *testing.T) {
	t.Parallel()
	const wall, calls = 1.0 / 9, 1000
	r := solve(t, parse(t, doubleIntegrator+`horizon = 1
controls.u = [-inf, inf]
constraints = { path = ["p <= 1/9"], final = ["p == 0", "v == -1"] }
cost.running = "u^2/2"`), region([]float64{0.03, 0}, []float64{0, 0.3}))
	e := law.NewEvaluator(r.Law)
	u := make([]float64, 1)
	for _, state := range [][]float64{{0.021, 1.17}, {-0.013, 0.81}, {-0.029, 1.28}, {0.008, 0.74}} {
		// Bryson and Denham's solution has a parabola in u^2 before the wall, and one after it.
		optimum := 2*state[1]*state[1]*state[1]/9/(wall-state[0]) + 2/(9*wall)
		var cost, highest float64
		for k := range calls {
			e.Control(float64(k)/calls, state, u)
			drive(state, u[0], 1.0/calls)
			cost += u[0] * u[0] / 2 / calls
			highest = max(highest, state[0])
		}
		if math.Abs(cost/optimum-1) > 0.005 || highest > 1.01*wall || math.Hypot(state[0], state[1]+1) > 2e-3 {
			t.Errorf("the cost is %g against %g, p reaches %g, and the end is %v", cost, optimum, highest, state)
		}
	}
}

func TestALawSharesALimitedSupply(t *testing.T) {
	t.Parallel()
	// y never changes, so each instant has the least (a - y)^2 + 3 (b - 1)^2 under a + b <= 1.5 and a >= 0.
	r := solve(t, parse(t, `horizon = 1
controls = { a = [0, 5], b = [0, 5] }
states.y = { initial = 1, rate = "0" }
constraints.path = ["a + b <= 1.5"]
cost.running = "1 + (a - y)^2 + 3*(b - 1)^2"`), region([]float64{0.3}))
	e := law.NewEvaluator(r.Law)
	u := make([]float64, 2)
	for _, y := range []float64{-1, 0.2, 0.9, 1.25, 3} {
		over := max(y-0.5, 0)
		e.Control(0.4, []float64{y}, u)
		if math.Abs(u[0]-max(y-0.75*over, 0))+math.Abs(u[1]-1+over/4) > 1e-4 || u[0]+u[1] > 1.5+1e-9 {
			t.Errorf("at y = %g, the controls are %v", y, u)
		}
	}
}

// runToEnd closes the loop of a law that stops, and returns the final time.
func runToEnd(l *law.Law, state []float64, advance func(time, u, span float64)) (time float64) {
	e := law.NewEvaluator(l)
	u := make([]float64, 1)
	for end := l.Latest(); time < end; {
		e.Control(time, state, u)
		end = l.End(end, time, e.Remaining())
		next := min(time+l.Tick, end)
		advance(time, u[0], next-time)
		time = next
	}
	return time
}

func TestALawStopsInTheLeastTime(t *testing.T) {
	t.Parallel()
	r := solve(t, parse(t, doubleIntegrator+`horizon = [0.1, 10]
controls.u = [-1, 1]
constraints.final = ["p == 2", "v == 0"]
cost.running = 1`), region([]float64{0.6, 0}, []float64{0, 0.4}))
	if r.Check.Shortfall != "" {
		t.Errorf("%+v", r.Check)
	}
	for _, state := range [][]float64{{0.31, 1.22}, {-0.55, 0.67}, {0.07, 0.93}, {0.58, 1.39}} {
		least := 2*math.Sqrt(2-state[0]+state[1]*state[1]/2) - state[1]
		time := runToEnd(r.Law, state, func(_, u, span float64) { drive(state, u, span) })
		if math.Abs(time/least-1) > 0.005 || math.Hypot(state[0]-2, state[1]) > 0.01 {
			t.Errorf("it stops at %v after %g, where %g is the least", state, time, least)
		}
	}
}

func TestALawThatStopsReadsTheClock(t *testing.T) {
	t.Parallel()
	// With a constant u, y(T) = y + u (T - t) + (T^2 - t^2) / 2, and the optimum has u^2 + 2 T u = 1.
	r := solve(t, parse(t, `horizon = [0.2, 5]
controls.u = [-3, 3]
states.y = { initial = 0, rate = "u + t" }
constraints.final = ["y == 2"]
cost.running = "1 + u^2"`), region([]float64{0.8}))
	best := func(end float64) float64 { return math.Hypot(1, end) - end }
	for _, y := range []float64{-0.63, 0.11, 0.72} {
		end := 0.0
		for y+best(end)*end+end*end/2 < 2 {
			end += 1e-5
		}
		state := []float64{y}
		cost := 0.0
		time := runToEnd(r.Law, state, func(time, u, span float64) {
			state[0] += span * (u + time + span/2)
			cost += span * (1 + u*u)
		})
		optimum := end * (1 + best(end)*best(end))
		if math.Abs(cost/optimum-1) > 0.002 || math.Abs(time/end-1) > 0.005 || math.Abs(state[0]-2) > 0.005 {
			t.Errorf("from %g: the cost is %g against %g, and it ends in %v at %g against %g", y, cost, optimum, state, time, end)
		}
	}
}
