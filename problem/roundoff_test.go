package problem_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/problem"
)

// wall has the running cost sum(text), on n points from 0 to L with the spacing h.
func wall(length float64, n int, text string) *problem.Problem {
	return must(problem.Parse("wall.toml", fmt.Appendf(nil, `horizon = 100
		parameters = { L = %v, n = %d, h = "L/(n - 1)" }
		grid = { domain = [0, "L"], points = "n" }
		controls.u = [0, 1]
		states.y = { initial = 0, rate = "u" }
		cost.running = "sum(%s)"`, length, n, text), nil))
}

func TestComparisonsWithXCountTheRightPoints(t *testing.T) {
	for _, length := range []float64{0.12, 0.7, 1, 3.3e-7, 110} {
		for n := 8; n < 60; n++ {
			for text, want := range map[string]int{
				"x1 == L": 1, "x1 != L": n - 1, "x1 >= L": 1, "x1 > L": 0, "x1 - L < 0": n - 1, "x1/h == 5": 1,
				"(x1 > 2*h)*(x1 <= 7*h)": 5, "abs(x1 - 4*h) <= 3*h": 7, "sign(x1 - 3*h)": n - 7, "sin(pi*x1/L) > 0": n - 2,
				"floor(x1/h)": n * (n - 1) / 2, "mod(x1, 2*h) == 0": (n + 1) / 2, "hold(x1, [0, 3*h], [1, 0])": 3,
				"abs(x1 - L) < 1e-15*L": 1, "x1 > L - 1e-12*L": 1, "exp(-200*x1/L) > 0": n,
			} {
				if got, _ := wall(length, n, text).Model().Running.Constant(); got[0] != float64(want) {
					t.Errorf("%d points up to %v: %s sums to %v, want %d", n, length, text, got[0], want)
				}
			}
		}
	}
}

func TestComparisonsWithTSwitchOnTheRightStep(t *testing.T) {
	// The step is 0.3, so t is 0.9 at step 3, where it is rounded down, and 2.1 at step 7.
	for text, want := range map[string][]float64{
		"t >= 0.9":                  {0, 0, 0, 1, 1, 1, 1, 1},
		"t - 0.9 < 0":               {1, 1, 1, 0, 0, 0, 0, 0},
		"(t == 0.9) + (t > 1.8)":    {0, 0, 0, 1, 0, 0, 0, 1},
		"floor(t/0.9)":              {0, 0, 0, 1, 1, 1, 2, 2},
		"mod(t, 0.9) < 0.3":         {1, 0, 0, 1, 0, 0, 1, 0},
		"hold(t, [0, 0.9], [5, 6])": {5, 5, 5, 6, 6, 6, 6, 6},
		"x1 <= t":                   {1, 4, 7, 10, 11, 11, 11, 11},
	} {
		running := wall(1, 11, text).Model().Running
		var got []float64
		for step := range want {
			got = append(got, graph.Eval(running, nil, float64(step)*0.3, nil)...)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s is %v, want %v", text, got, want)
		}
	}
	m := wall(1, 11, "t >= 0.9").Model()
	if !m.HasTies(0.3, 10) || m.HasTies(0.25, 12) || graph.Format(m.Running, nil) != "(0.9 <= t)" {
		t.Errorf("only steps of 0.3 meet a tie, and %s must read as it was written", graph.Format(m.Running, nil))
	}
}

// The hashes are those that the first release gave.
func TestOnlyACorrectedProblemGetsANewHash(t *testing.T) {
	for _, c := range []struct {
		points         int
		text, released string
		corrected      bool
	}{
		{30, "x1 == L", "b826d2a9ed5d7bb7", false},
		{31, "x1 == L", "4b884d58060969ea", true},
		{31, "sign(x1 - 0.05)*(t > 0.5)", "b53feb89c8113a61", false},
	} {
		if id := wall(0.12, c.points, c.text).ID(); (id[:16] != c.released) != c.corrected {
			t.Errorf("%+v has the hash %s", c, id)
		}
	}
}
