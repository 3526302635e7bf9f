package optimum_test

import (
	"math"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/optimum"
)

// A thermostat: y' = u - y, at the running cost 0.02 + (y - 0.6)^2.
const (
	thermostatHorizon, thermostatCost, thermostatHold = 3, 0.004, 0.3
	thermostatControl                                 = "{ values = [0, 1], switch_cost = 0.004, min_hold = 0.3, initial = 0 }"
)

// thermostatFlow returns the exact state and cost after a while under one control.
func thermostatFlow(y, u, length float64) (end, cost float64) {
	steady := u - 0.6
	decay := math.Exp(-length)
	return u + (y-u)*decay, (0.02+steady*steady)*length + 2*steady*(y-u)*(1-decay) + (y-u)*(y-u)*(1-decay*decay)/2
}

// thermostatValue returns the least cost from a step of the given length on, under a control that is free to switch,
// by dynamic programming on a grid of y.
func thermostatValue(dt float64) func(step, u int, y float64) float64 {
	const points = 1001
	steps := int(math.Round(thermostatHorizon / dt))
	values := make([][2][points]float64, steps+1)
	value := func(step, u int, y float64) float64 {
		i := min(int(y*(points-1)), points-2)
		return values[step][u][i] + (y*(points-1)-float64(i))*(values[step][u][i+1]-values[step][u][i])
	}
	for step := steps - 1; step >= 0; step-- {
		held := min(int(math.Round(thermostatHold/dt)), steps-step)
		for u := range 2 {
			for i := range points {
				kept, keeping := thermostatFlow(float64(i)/(points-1), float64(u), dt)
				switched, switching := thermostatFlow(float64(i)/(points-1), float64(1-u), float64(held)*dt)
				values[step][u][i] = min(keeping+value(step+1, u, kept), thermostatCost+switching+value(step+held, 1-u, switched))
			}
		}
	}
	return value
}

// thermostatLoop returns the cost of a law's closed loop from a time on.
func thermostatLoop(t *testing.T, l *law.Law, time, u, y float64) (total float64) {
	t.Helper()
	e := law.NewEvaluator(l)
	last := math.Inf(-1)
	memory := law.Memory{Time: time, Control: []float64{u}, Switched: []float64{last}}
	control := make([]float64, 1)
	for time < thermostatHorizon-1e-9 {
		e.Observe([]float64{y})
		until, _ := e.Step(time, thermostatHorizon-time, &memory, control)
		if control[0] != u {
			if time-last < thermostatHold-1e-5 {
				t.Errorf("switches at %g and at %g", last, time)
			}
			total += thermostatCost
			last = time
			u = control[0]
		}
		end, cost := thermostatFlow(y, u, until-time)
		total += cost
		y = end
		time = until
	}
	return total
}

func TestAThermostatIsAsCheapAsDynamicProgramming(t *testing.T) {
	m := parse(t, scalar("3", thermostatControl, 0.5, "u - y", "0.02 + (y - 0.6)^2"))
	for name, c := range map[string]struct{ sampling, dt float64 }{"any time": {0, 0.005}, "sampled": {0.1, 0.1}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			o := region([]float64{0.25})
			o.Accuracy = 1e-3
			o.SamplingTime = c.sampling
			r := solve(t, m, o)
			l, err := law.Decode(r.Law.Encode())
			if err != nil || r.Check.Shortfall != "" {
				t.Fatalf("%v, %+v", err, r.Check)
			}
			best := thermostatValue(c.dt)
			var excesses []float64
			for y := 0.253; y < 0.75; y += 0.01 {
				excesses = append(excesses, thermostatLoop(t, l, 0, 0, y)/best(0, 0, y)-1)
			}
			slices.Sort(excesses)
			if excesses[0] < -1e-3 || excesses[len(excesses)/2] > 5e-4 || slices.Max(excesses) > 5e-3 {
				t.Errorf("the excesses are %.2g", excesses)
			}
			for u := range 2 {
				for _, y := range []float64{0.5, 0.6, 0.7} {
					optimum := best(int(math.Round(1.2/c.dt)), u, y)
					if cost := thermostatLoop(t, l, 1.2, float64(u), y); math.Abs(cost-optimum) > 5e-3*r.Cost {
						t.Errorf("from y = %g and u = %d at t = 1.2, the cost is %g, not %g", y, u, cost, optimum)
					}
				}
			}
		})
	}
}

// The tank is filled as late as the floor and the last level allow, since the price falls.
const lateFilling = `horizon = 4
controls.u = { values = [0, 2], switch_cost = 0.5, initial = 0 }
states.y = { initial = 1.5, rate = "u - 1" }
cost.running = "u*(1 - t/10)"
constraints = { path = ["y >= 0"], final = ["y >= 0.5"] }`

func TestSwitchesKeepToTheConstraints(t *testing.T) {
	t.Parallel()
	m := parse(t, lateFilling)
	o := region([]float64{0.3})
	r := solve(t, m, o)
	e := law.NewEvaluator(r.Law)
	control := make([]float64, 1)
	for _, start := range []float64{1.21, 1.4, 1.77} {
		var memory law.Memory
		y := start
		lowest := y
		cost := 0.0
		before := 0.0
		for time := 0.0; time < 4-1e-9; {
			e.Observe([]float64{y})
			until, _ := e.Step(time, 4-time, &memory, control)
			y += (control[0] - 1) * (until - time)
			lowest = min(lowest, y)
			cost += control[0]*(until-time)*(1-(time+until)/20) + 0.25*math.Abs(control[0]-before)
			before = control[0]
			time = until
		}
		// The pump runs from t = start, either for the least time, or to the end.
		length := (4.5 - start) / 2
		want := min(1+2*length*(1-(start+length/2)/10), 0.5+2*(4-start)*(1-(start+4)/20))
		if lowest < -1e-3 || y < 0.5-1e-3 || math.Abs(cost/want-1) > 1e-3 {
			t.Errorf("from %g: the lowest level is %g and the last %g; the cost is %g, not %g", start, lowest, y, cost, want)
		}
	}
	o.Region.Known = r.Samples
	o.Threads = 1
	again := solve(t, m, o)
	for _, known := range r.Samples {
		if !slices.ContainsFunc(again.Samples, func(s optimum.Sample) bool {
			return math.Abs(s.State[0]-known.State[0]) < 1e-12 && s.Times[0] == known.Times[0]
		}) {
			t.Errorf("the sample from %g at t = %g is lost", known.State, known.Times[0])
		}
	}
}
