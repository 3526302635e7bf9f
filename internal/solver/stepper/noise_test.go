package stepper_test

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
)

// drifting returns dy = (slope y + u) dt + the noises, from y = 1, with y^2 + u^2 as the running cost and y^2 as the final one.
func drifting(slope float64, noise ...*graph.Node) *model.System {
	y := graph.Unknowns(1)
	u := graph.Control(0)
	square := graph.Binary(graph.Mul, y, y)
	return &model.System{
		Initial: []float64{1}, Rate: graph.Binary(graph.Add, graph.Scale(slope, y), u), Noise: noise,
		Running: graph.Binary(graph.Add, square, graph.Binary(graph.Mul, u, u)), Final: square,
	}
}

func growUnderNoise(t *testing.T, sys *model.System, scheme string, dt float64, controls [][]float64, o tree.Options) *tree.Tree {
	t.Helper()
	s, err := stepper.New(sys, scheme, dt, controls)
	if err != nil {
		t.Fatal(err)
	}
	o.Choices = s.Branches()
	o.Chances = s.Chances()
	o.Discount = s.Discount(1)
	grown, err := tree.Grow(t.Context(), s, s.Root(), o)
	if err != nil {
		t.Fatal(err)
	}
	return grown
}

func TestQuadratureHasTheNormalMoments(t *testing.T) {
	for noises := 1; noises <= 6; noises++ {
		points, probabilities := stepper.Quadrature(noises)
		for power, want := range []float64{1, 0, 1, 0} {
			got := 0.0
			for q, p := range probabilities {
				got += p * math.Pow(points[q][noises-1], float64(power))
			}
			if math.Abs(got-want) > 1e-14 || slices.Min(probabilities) <= 0 {
				t.Errorf("%d noises: moment %d is %g", noises, power, got)
			}
		}
	}
}

func TestSmallTreesEqualExhaustiveExpectation(t *testing.T) {
	const dt, steps, slope, discount = 0.25, 3, -0.7, 0.3
	controls := [][]float64{{-1}, {0}, {0.5}}
	root3 := math.Sqrt(3)
	outcomes := [][3]float64{{1.0 / 3, 0, 0}, {1.0 / 6, root3, 0}, {1.0 / 6, -root3, 0}, {1.0 / 6, 0, root3}, {1.0 / 6, 0, -root3}}
	for scheme, theta := range map[string]float64{"explicit-euler": 0, "implicit-euler": 1, "trapezoid": 0.5} {
		for _, mass := range []float64{1, 2} {
			var value func(n int, y float64) float64
			value = func(n int, y float64) float64 {
				if n == steps {
					return y * y
				}
				best := math.Inf(1)
				for _, control := range controls {
					u := control[0]
					total := 0.0
					for _, o := range outcomes {
						kick := math.Sqrt(dt) * (0.5*y*o[1] + (u+float64(n)*dt)*o[2])
						next := (mass*y + dt*((1-theta)*slope*y+u) + kick) / (mass - dt*theta*slope)
						cost := dt * (y*y + u*u)
						if theta == 0.5 {
							cost = (cost + dt*math.Exp(-discount*dt)*(next*next+u*u)) / 2
						}
						total += o[0] * (cost + math.Exp(-discount*dt)*value(n+1, next))
					}
					best = min(best, total)
				}
				return best
			}
			sys := drifting(slope, graph.Scale(0.5, graph.Unknowns(1)), graph.Binary(graph.Add, graph.Control(0), graph.Time()))
			sys.Discount = discount
			if mass != 1 {
				sys.Mass = sparse.Identity(1).ScaleRows([]float64{mass})
			}
			got := growUnderNoise(t, sys, scheme, dt, controls, tree.Options{Steps: steps}).Levels[0].Values[0]
			if want := value(0, 1); math.Abs(got-want) > 1e-8 {
				t.Errorf("%s with mass %g: the value is %.10f, want %.10f", scheme, mass, got, want)
			}
		}
	}
}

// The mean and the variance of a random walk are the sums of its steps'. The thresholds go up to half of a step's standard deviation.
func TestMergingKeepsTheVariance(t *testing.T) {
	const dt, steps, push = 0.04, 25, 0.37
	sys := drifting(0, graph.Scalar(1))
	sys.Running = graph.Scalar(0)
	sys.Rate = graph.Binary(graph.Mul, graph.Control(0), graph.Binary(graph.Add, graph.Scalar(1), graph.Time()))
	sys.Noise[0] = graph.Unary(graph.Sqrt, graph.Binary(graph.Add, graph.Scalar(1), graph.Time()))
	growth := 1 + (1-dt)/2 // the sum of (1 + t) dt
	mean := 1 + push*growth
	want := mean*mean + growth
	for _, prune := range []float64{0.01, 0.05, 0.1} {
		got := growUnderNoise(t, sys, "explicit-euler", dt, [][]float64{{push}}, tree.Options{Steps: steps, Prune: prune}).Levels[0].Values[0]
		if math.Abs(got-want) > 1e-6 {
			t.Errorf("threshold %g: E y^2 is %.8f, want %.8f", prune, got, want)
		}
	}
}

func TestWidthIsSpentByProbability(t *testing.T) {
	o := tree.Options{Steps: 20, MaxWidth: 150, Cheapest: true, KeepStates: true, Threads: 1}
	grow := func() *tree.Tree {
		return growUnderNoise(t, drifting(-0.1, graph.Scalar(1)), "implicit-euler", 0.05, [][]float64{{0}}, o)
	}
	grown := grow()
	var likely, rare int
	for _, y := range slices.Concat(grown.Levels[o.Steps].States...) {
		switch distance := math.Abs(y - math.Exp(-0.1)); {
		case distance < 1:
			likely++
		case distance > 4 && distance < 5:
			rare++
		}
	}
	if likely < 2*rare || rare == 0 {
		t.Errorf("%d nodes lie within one standard deviation, and %d in as long a stretch of the tails", likely, rare)
	}
	o.Threads = 3
	if !reflect.DeepEqual(grown.Levels, grow().Levels) {
		t.Error("the tree depends on the threads")
	}
}

// Under dy = -y dt + 0.8 y dw, E y^2 = exp(-1.36 t).
func TestTreeHasWeakOrderOne(t *testing.T) {
	sys := drifting(-1, graph.Scale(0.8, graph.Unknowns(1)))
	sys.Running = graph.Scalar(0)
	var errors []float64
	for _, steps := range []int{10, 20, 40} {
		o := tree.Options{Steps: steps, MaxWidth: 3000, Cheapest: true}
		got := growUnderNoise(t, sys, "implicit-euler", 1/float64(steps), [][]float64{{0}}, o).Levels[0].Values[0]
		errors = append(errors, got-math.Exp(-1.36))
	}
	for i := range 2 {
		if ratio := errors[i] / errors[i+1]; math.Abs(ratio-2) > 0.15 {
			t.Errorf("the errors %v don't halve with the step", errors)
		}
	}
}
