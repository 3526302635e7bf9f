package law

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"
)

// affine returns a law of u = (1 + t) (2 z1 - z2), with anchors at random points. Its state is the four numbers
// z1, z2, z1 and z2, each over the root of 2.
func affine() *Law {
	random := rand.New(rand.NewPCG(1, 1))
	h := math.Sqrt(0.5)
	l := &Law{
		Observer: Observer{Size: 4, Rank: 2, Inputs: []int32{0, 1, 2, 3}, Origin: make([]float64, 4), Scale: []float64{1, 1, 1, 1}, Modes: []float64{h, 0, h, 0, 0, h, 0, h}},
		Controls: []Control{{Low: -5, High: math.Inf(1)}}, Compared: 2, Knots: []Knot{{Time: 0, Reach: 1}, {Time: 1, Reach: 1}},
	}
	for range 9 {
		a, b := random.NormFloat64(), random.NormFloat64()
		for k := range l.Knots {
			knot := &l.Knots[k]
			factor := 1 + knot.Time
			knot.Points = append(knot.Points, a, b)
			knot.Controls = append(knot.Controls, factor*(2*a-b))
			knot.Gains = append(knot.Gains, 2*factor, -factor)
			knot.Values = append(knot.Values, a*a)
			knot.Slopes = append(knot.Slopes, 2*a, 0)
			knot.Curvatures = append(knot.Curvatures, 2, 0, 0, 0)
		}
	}
	return l
}

func TestAffineLawIsExactFromStatesAndSensors(t *testing.T) {
	l := affine()
	whole, sensing := NewEvaluator(l), NewEvaluator(l.WithSensors(2))
	random := rand.New(rand.NewPCG(2, 2))
	u := make([]float64, 1)
	for range 200 {
		time, a, b := random.Float64(), 2*random.NormFloat64(), random.NormFloat64()
		want := max((1+time)*(2*a-b), -5)
		state := l.Lift([]float64{a, b})
		whole.Control(time, state, u)
		if math.Abs(u[0]-want) > 1e-12 || math.Abs(whole.Value()-a*a) > 1e-12 {
			t.Fatalf("u = %g, not %g; value %g, not %g", u[0], want, whole.Value(), a*a)
		}
		sensing.Control(time, []float64{state[sensing.Sensors[0]], state[sensing.Sensors[1]]}, u)
		if math.Abs(u[0]-want) > 1e-3 {
			t.Fatalf("from sensors u = %g, not %g", u[0], want)
		}
	}
	if whole.Control(0, []float64{1, 0, -1, 0}, u) {
		t.Error("a state far from the modes is inside")
	}
	if allocations := testing.AllocsPerRun(10, func() { whole.Control(0.5, l.Origin, u) }); allocations > 0 {
		t.Errorf("a call allocates %g times", allocations)
	}
}

func TestPulsesHaveTheMean(t *testing.T) {
	c := Control{Low: 0, High: 3, Values: []float64{0, 1, 3}}
	for _, mean := range []float64{0, 0.3, 1, 2.5, 3} {
		sum := 0.0
		for k := range 1000 {
			sum += c.listed(mean, 4+(float64(k)+0.5)/500, 2) / 1000
		}
		if math.Abs(sum-mean) > 5e-3 {
			t.Errorf("the pulses for %g have the mean %g", mean, sum)
		}
	}
}

func TestDecodeUndoesEncodeAndRefusesDamage(t *testing.T) {
	numbers := affine().Encode()
	decoded, err := Decode(numbers)
	if err != nil || !reflect.DeepEqual(decoded, affine()) {
		t.Fatalf("%+v, %v", decoded, err)
	}
	for i := range numbers {
		if _, err := Decode(numbers[:i]); err == nil {
			t.Fatalf("the first %d numbers pass for a law", i)
		}
	}
}
