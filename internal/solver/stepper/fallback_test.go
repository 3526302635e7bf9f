package stepper_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
)

// The implicit step of a tank is z + a sqrt(z) = b, a quadratic in sqrt(z).
func tankRoot(a, b float64) float64 { return math.Pow(2*b/(a+math.Sqrt(a*a+4*b)), 2) }

func TestRootsBesideAnInfiniteSlope(t *testing.T) {
	const dt, outflow = 15, 0.015
	inflows := [][]float64{{0}, {1e-5}, {0.01}}
	levels := []float64{0, 1e-300, 1e-40, 1e-20, 1e-14, 1e-9, 1e-3, 1}
	// One copy is solved with dense factors. Many are solved by Anderson mixing, which is less exact at such slopes.
	for copies, tolerance := range map[int]float64{1: 2e-7, 20: 1e-5} {
		sys := parse(t, fmt.Sprintf(`horizon = 15
			controls.q = [0, 0.02]
			states.h1 = { size = %[1]d, initial = 0, rate = "q - 0.015*sqrt(h1)" }
			states.h2 = { size = %[1]d, initial = 0, rate = "0.015*sqrt(h1) - 0.015*sqrt(h2)" }
			cost.running = "q"`, copies)).System()
		s, err := stepper.New(sys, "implicit-euler", dt, inflows)
		if err != nil {
			t.Fatal(err)
		}
		for _, h1 := range levels {
			for _, h2 := range levels {
				parent := slices.Concat(slices.Repeat([]float64{h1}, copies), slices.Repeat([]float64{h2}, copies))
				children := make([]float64, 3*len(parent))
				costs := make([]float64, 3)
				if err := s.Children(t.Context(), 0, parent, children, costs); err != nil {
					t.Fatal(err)
				}
				for c, q := range inflows {
					want1 := tankRoot(dt*outflow, h1+dt*q[0])
					want2 := tankRoot(dt*outflow, h2+dt*outflow*math.Sqrt(want1))
					child := children[c*len(parent):]
					if math.IsInf(costs[c], 1) || !(math.Hypot(child[0]-want1, child[copies]-want2) < tolerance) {
						t.Errorf("%d copies from (%g, %g) under %g: (%g, %g) at cost %g, want (%g, %g)", copies, h1, h2, q, child[0], child[copies], costs[c], want1, want2)
					}
				}
			}
		}
	}
}

func TestTanksThatRunEmptyDropNoBranch(t *testing.T) {
	sys := parse(t, `horizon = 150
		controls.q = [0, 0.02]
		states.h1 = { initial = 0.01, rate = "q - 0.015*sqrt(h1)" }
		states.h2 = { initial = 1, rate = "0.015*sqrt(h1) - 0.015*sqrt(h2)" }
		cost.running = "h2"`).System()
	_, grown, err := grow(t, sys, 15, []float64{0, 0.01}, tree.Options{Steps: 12})
	if err != nil || grown.Dropped != 0 {
		t.Errorf("%d dropped, %v", grown.Dropped, err)
	}
}

// With dt = 1, z = x + z^2 + u has a root only if x + u <= 1/4.
func TestBranchesWithoutARootAreDropped(t *testing.T) {
	sys := parse(t, `horizon = 1
		controls.u = [-1, 1]
		states.x = { initial = 0, rate = "x^2 + u" }
		cost = { running = 0, final = "-x" }`).System()
	_, grown, err := grow(t, sys, 1, []float64{1, 0.5, 0.16, -1}, tree.Options{Steps: 1})
	if err != nil {
		t.Fatal(err)
	}
	if grown.Dropped != 2 || math.Abs(grown.Levels[0].Values[0]+0.2) > 1e-7 {
		t.Errorf("%d dropped, and the value is %g", grown.Dropped, grown.Levels[0].Values[0])
	}
}

// On 30 x 30 points the direct solver takes 1 MB, and the steps under the larger control have no root.
func TestTheFallbackCountsTowardsTheMemoryLimit(t *testing.T) {
	sys := parse(t, `horizon = 1
		grid = { domain = [[0, 1], [0, 1]], points = [30, 30] }
		controls.u = [-1, 1]
		states.y = { initial = 0, boundary = "neumann", rate = "laplace(y) + y^2 + u" }
		cost.running = "u^2"`).System()
	s, err := stepper.New(sys, "implicit-euler", 1, [][]float64{{-1}, {1}})
	if err != nil {
		t.Fatal(err)
	}
	o := tree.Options{Steps: 1, Choices: 2, Discount: 1, Threads: 1}
	o.MaxMemory = 1
	_, err = tree.Grow(t.Context(), s, s.Root(), o)
	full, ok := errors.AsType[*tree.MemoryError](err)
	if !ok {
		t.Fatal(err)
	}
	o.MaxMemory = full.Need + 0.7e6
	if _, err := tree.Grow(t.Context(), s, s.Root(), o); err == nil || !strings.Contains(err.Error(), "direct solver") {
		t.Errorf("without room for the band: %v", err)
	}
	o.MaxMemory = full.Need + 3e6
	if grown, err := tree.Grow(t.Context(), s, s.Root(), o); err != nil || grown.Dropped != 1 {
		t.Errorf("with room for the band: %v", err)
	}
}

func BenchmarkIgnitingBranches(b *testing.B) {
	m := parse(b, `horizon = 2
		controls.Tc = [280, 320]
		states.C = { initial = 0.8, rate = "1 - C - 7.2e10*exp(-8750/T)*C" }
		states.T = { initial = 330, rate = "350 - T + 209.2*7.2e10*exp(-8750/T)*C + 2.092*(Tc - T)" }
		cost.running = "(T - 350)^2/100 + 100*(C - 0.5)^2"`)
	s, err := stepper.New(m.System(), "implicit-euler", 0.05, [][]float64{{280}, {290}, {300}, {310}, {320}})
	if err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		grown, err := tree.Grow(b.Context(), s, s.Root(), tree.Options{Steps: 40, Choices: 5, Discount: 1, MaxWidth: 500, Cheapest: true, Threads: 1})
		if err != nil {
			b.Fatal(err)
		}
		b.ReportMetric(float64(grown.Dropped), "dropped")
	}
}
