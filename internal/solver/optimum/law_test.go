package optimum_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/optimum"
)

func region(spreads ...[]float64) optimum.Options {
	return optimum.Options{Accuracy: 1e-4, Region: optimum.Region{Spreads: spreads, Accuracy: 0.005}}
}

// ask returns a law's one control and its value.
func ask(l *law.Law, time float64, state ...float64) (u, value float64, inside bool) {
	e := law.NewEvaluator(l)
	control := make([]float64, 1)
	inside = e.Control(time, state, control)
	return control[0], e.Value(), inside
}

func TestLinearQuadraticLawIsTheRiccatiGain(t *testing.T) {
	t.Parallel()
	r := solve(t, parse(t, scalar("1", free, 1, "u", "y^2 + u^2")), optimum.Options{Accuracy: 1e-4})
	for _, time := range []float64{0, 0.123, 0.5, 0.99} {
		for _, y := range []float64{-3, 0.9, 5} {
			riccati := math.Tanh(1 - time)
			u, value, _ := ask(r.Law, time, y)
			if math.Abs(u/y+riccati) > 1e-3 || math.Abs(value/(y*y)-riccati) > 1e-3 {
				t.Errorf("at t = %g, y = %g: gain %g and value %g y^2, not %g", time, y, -u/y, value/(y*y), riccati)
			}
		}
	}
	_, _, near := ask(r.Law, 0, 1.001)
	_, _, far := ask(r.Law, 0, 2)
	if !near || far {
		t.Errorf("inside is %t next to the path, and %t far from it", near, far)
	}
}

func TestSaturatedLawComesOffItsBound(t *testing.T) {
	t.Parallel()
	// u = -y / (2 - t), within the range. The optimal path is on the bound throughout.
	r := solve(t, parse(t, scalar("1", "[-1, 1]", 3, "u", "u^2")+`cost.final = "y^2"`), region([]float64{2}))
	for _, y := range []float64{1, 1.5, 1.9, 2.2, 5} {
		if u, _, inside := ask(r.Law, 0, y); math.Abs(u-max(-y/2, -1)) > 0.03 || u < -1 || !inside {
			t.Errorf("at y = %g: u = %g, inside %t", y, u, inside)
		}
	}
	if _, _, inside := ask(r.Law, 0, 5.1); inside {
		t.Error("a state beyond the spread is inside")
	}
}

func TestTwoWellsPickTheirSides(t *testing.T) {
	t.Parallel()
	m := parse(t, scalar("2", "[-3, 3]", 0.3, "u", "u^2/2")+`cost.final = "2*(y^2 - 1)^2"`)
	r := solve(t, m, region([]float64{1}))
	for _, y := range []float64{-0.6, -0.1, -0.01, 0.01, 0.1, 0.8} {
		// The best control is constant.
		want, least := 0.0, math.Inf(1)
		for u := -2.0; u < 2; u += 1e-4 {
			end := y + 2*u
			if cost := u*u + 2*(end*end-1)*(end*end-1); cost < least {
				want, least = u, cost
			}
		}
		if u, value, _ := ask(r.Law, 0, y); math.Abs(u-want) > 0.01 || math.Abs(value-least) > 2e-3 {
			t.Errorf("at y = %g: u = %g and value %g, not %g and %g", y, u, value, want, least)
		}
	}
	o := region([]float64{1})
	o.Threads = 1
	if !slices.Equal(solve(t, m, o).Law.Encode(), r.Law.Encode()) {
		t.Error("the law depends on the number of threads")
	}
}

// The value p^2/2 + q^2 solves this problem's HJB equation, with u = -g q.
func TestKnownRegulatorOverARegion(t *testing.T) {
	t.Parallel()
	r := solve(t, parse(t, `horizon = inf
controls.u = [-inf, inf]
define.g = "cos(2*p) + 2"
states.p = { initial = 1, rate = "-p + q" }
states.q = { initial = 1, rate = "-p/2 - q/2*(1 - g^2) + g*u" }
cost.running = "p^2 + q^2 + u^2"`), region([]float64{0.5, 0}, []float64{0, 0.5}))
	if math.Abs(r.Cost/1.5-1) > 1e-4 || !r.Reached || !r.Law.Stationary() {
		t.Errorf("cost %g, reached %t, %d knots", r.Cost, r.Reached, len(r.Law.Knots))
	}
	random := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		p, q := 0.5+random.Float64(), 0.5+random.Float64()
		want := -(math.Cos(2*p) + 2) * q
		if u, value, inside := ask(r.Law, 7, p, q); math.Abs(u/want-1) > 0.05 || math.Abs(value/(p*p/2+q*q)-1) > 0.005 || !inside {
			t.Errorf("at %g, %g: u = %g, not %g; value %g; inside %t", p, q, u, want, value, inside)
		}
	}
	if u, _, _ := ask(r.Law, 0, 0, 1e-6); math.Abs(u/3e-6+1) > 1e-3 {
		t.Errorf("the gain at the steady state is %g, not 3", -u/1e-6)
	}
}

func TestInfiniteHorizons(t *testing.T) {
	for name, c := range map[string]struct {
		text string
		want float64
	}{
		"unstable": {scalar("inf", free, 1, "5*y + u", "y^2 + u^2"), 5 + math.Sqrt(26)},
		// The constant costs 2 over the discount.
		"discounted": {"discount = 1\n" + scalar("inf", free, 1, "u", "2 + y^2 + u^2"), 2 + (math.Sqrt(5)-1)/2},
		// The steady state is y = 300 under u = 20, and the time scale 1e4.
		"physical units":      {scalar("inf", free, 290, "(280 - y + u)/1e4", "(y - 300)^2 + (u - 20)^2"), 1e6 * (math.Sqrt2 - 1)},
		"no Riccati solution": {scalar("inf", "[-1, 1]", 1, "u", "y^2"), 1.0 / 3},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := solve(t, parse(t, c.text), optimum.Options{Accuracy: 1e-4})
			if math.Abs(r.Cost/c.want-1) > 1e-4 || !r.Reached {
				t.Errorf("cost %.8g, not %.8g; reached %t", r.Cost, c.want, r.Reached)
			}
		})
	}
}

func TestNoFiniteCost(t *testing.T) {
	for name, text := range map[string]string{
		"out of reach":    scalar("inf", "[-1, 1]", 2, "y + u", "y^2 + u^2"),
		"a cost at rest":  scalar("inf", "[-1, 1]", 2, "u - y", "1 + y^2 + u^2"),
		"a weak discount": "discount = 1\n" + scalar("inf", "[-1, 1]", 2, "y + u", "y^2 + u^2"),
	} {
		if _, err := optimum.Solve(t.Context(), parse(t, text), optimum.Options{Accuracy: 1e-4}); !errors.Is(err, optimum.ErrInfiniteCost) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAWiderRegionTakesOverTheSamples(t *testing.T) {
	t.Parallel()
	m := parse(t, scalar("1", "[-1, 1]", 1, "u - y^3", "y^2 + u^2"))
	narrow := solve(t, m, region([]float64{0.3}))
	o := region([]float64{0.6})
	o.Region.Known = narrow.Samples
	wide := solve(t, m, o)
	for _, known := range narrow.Samples {
		if known.Times[0] == 0 && !slices.ContainsFunc(wide.Samples, func(s optimum.Sample) bool { return math.Abs(s.State[0]-known.State[0]) < 1e-12 }) {
			t.Errorf("the sample from %g is lost", known.State)
		}
	}
	if wide.Check.Shortfall != "" || wide.Check.Checked == 0 {
		t.Errorf("%+v", wide.Check)
	}
}

func TestAnUnmetLawAccuracyIsSaid(t *testing.T) {
	t.Parallel()
	// No pulses of a listed control come that near to the relaxed optimum.
	m := parse(t, scalar("3", "{ values = [0, 1] }", 0.2, "u - y", "0.1 + (y - 0.6)^2"))
	o := region([]float64{0.2})
	o.Accuracy = 1e-3
	o.Region.Accuracy = 1e-6
	r := solve(t, m, o)
	if r.Check.Worst <= o.Region.Accuracy || r.Check.Shortfall == "" || r.Law.Tick == 0 {
		t.Errorf("%+v, tick %g", r.Check, r.Law.Tick)
	}
}
