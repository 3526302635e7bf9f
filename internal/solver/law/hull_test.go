package law

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// The conditions of Karush, Kuhn and Tucker tell the projection, however it was found.
func TestProjectionMeetsTheConditionsOfOptimality(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 3))
	for trial := range 300 {
		p := newProjection(2+trial%11, 1+trial%5)
		p.count = len(p.rows)
		for i, row := range p.rows {
			for j := range row {
				row[j] = random.NormFloat64()
			}
			if i%4 == 3 { // it depends on two others
				floats.AddTo(row, p.rows[i-1], p.rows[i-2])
			}
			p.limits[i] = random.Float64() // the origin is feasible
		}
		for j := range p.point {
			p.point[j] = 5 * random.NormFloat64()
		}
		unexplained := slices.Clone(p.point)
		p.solve()
		floats.Sub(unexplained, p.point)
		for j, i := range p.active {
			floats.AddScaled(unexplained, -p.multipliers[j], p.rows[i])
			if p.multipliers[j] < -1e-9 || math.Abs(floats.Dot(p.rows[i], p.point)-p.limits[i]) > 1e-9 {
				t.Fatalf("trial %d: row %d has the multiplier %g, or is not active", trial, i, p.multipliers[j])
			}
		}
		for i, row := range p.rows {
			if floats.Dot(row, p.point) > p.limits[i]+1e-9 {
				t.Fatalf("trial %d: row %d is violated", trial, i)
			}
		}
		if floats.Norm(unexplained, 2) > 1e-9 {
			t.Fatalf("trial %d: the active rows leave %v of the move", trial, unexplained)
		}
	}
}

// square returns a law that stops, with anchors on a grid over the unit square. Its controls are z1 and z2, which no
// gain tells, under the limit u1 + u2 <= 1.5. The time to go is 3 - z1.
func square() *Law {
	l := &Law{
		Observer: Observer{Size: 2, Rank: 2, Inputs: []int32{0, 1}, Origin: []float64{0, 0}, Scale: []float64{1, 1}},
		Controls: []Control{{Low: 0, High: 1}, {Low: 0, High: 1}}, Compared: 2, Held: true, Knots: []Knot{{Reach: 1}},
		Hull: true, Metric: []float64{1, 2}, Finish: 0.5, Limits: 1,
	}
	k := &l.Knots[0]
	for i := range 25 {
		a, b := float64(i/5)/4, float64(i%5)/4
		k.Points = append(k.Points, a, b)
		k.Controls = append(k.Controls, a, b)
		k.Gains = append(k.Gains, 0, 0, 0, 0)
		k.Values = append(k.Values, a+b)
		k.Slopes = append(k.Slopes, 1, 1)
		k.Limits = append(k.Limits, 1, 1, -1.5, 1, 1, 0, 0)
		k.Remaining = append(k.Remaining, 3-a)
	}
	return l
}

func TestHullInterpolatesWithoutGains(t *testing.T) {
	e := NewEvaluator(square())
	u := make([]float64, 2)
	for _, c := range []struct{ state, want []float64 }{
		{[]float64{0.1, 0.62}, []float64{0.1, 0.62}},
		{[]float64{0.5, 0.25}, []float64{0.5, 0.25}}, // an anchor
		{[]float64{-0.3, 0.4}, []float64{0, 0.4}},    // the hull's nearest point
		{[]float64{1, 1}, []float64{0.75, 0.75}},     // the limit's
	} {
		e.Control(0, c.state, u)
		if !floats.EqualApprox(u, c.want, 2e-3) || math.Abs(e.Value()-floats.Sum(c.state)) > 1e-12 || math.Abs(e.Remaining()-3+max(c.state[0], 0)) > 2e-3 {
			t.Errorf("at %v: the control %v, not %v; the value %g, and %g to go", c.state, u, c.want, e.Value(), e.Remaining())
		}
	}
}

func TestTheEndOnlyNearsOnceItIsClose(t *testing.T) {
	l := square()
	end := math.Inf(1)
	for _, c := range []struct{ time, remaining, want float64 }{{0, 2, math.Inf(1)}, {2, 0.375, 2.375}, {2.125, 0.125, 2.25}, {2.2, 0.4, 2.25}, {2.22, 9, 2.25}} {
		end = l.End(end, c.time, c.remaining)
		if end != c.want {
			t.Errorf("with %g to go at t = %g, the end is %g, not %g", c.remaining, c.time, end, c.want)
		}
	}
}

func TestDecodeUndoesEncodeOfAHull(t *testing.T) {
	numbers := square().Encode()
	decoded, err := Decode(numbers)
	if err != nil || !reflect.DeepEqual(decoded, square()) {
		t.Fatalf("%+v, %v", decoded, err)
	}
	for i := range numbers {
		if _, err := Decode(numbers[:i]); err == nil {
			t.Fatalf("the first %d numbers pass for a law", i)
		}
	}
}
