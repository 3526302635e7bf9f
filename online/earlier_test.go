package online_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
)

// In twoWells the mean m of the rod obeys m' = u, so the best control is constant, and the least cost is the
// minimum of m^2/10 + (m^2 - 1)^2 + tilt m + 1. The tilt decides which well is the deeper.
const twoWells = `
horizon = 1
grid = { domain = [[0, 1]], points = [61] }
controls.u = [-2, 2]
states.y = { initial = "cos(2*pi*x1)", boundary = "neumann", rate = "0.1*laplace(y) + u*(1 + cos(pi*x1))" }
cost = { running = "u^2/10", final = "(integral(y)^2 - 1)^2 + (%g)*integral(y) + 1" }
`

// wells returns the least costs with a negative and with a positive mean.
func wells(tilt float64) (negative, positive float64) {
	negative = math.Inf(1)
	positive = math.Inf(1)
	cost := func(m float64) float64 { return m*m/10 + (m*m-1)*(m*m-1) + tilt*m + 1 }
	for m := 0.5; m < 1.5; m += 1e-5 {
		negative = min(negative, cost(-m))
		positive = min(positive, cost(m))
	}
	return negative, positive
}

func TestAReusedBasisFindsTheWellThatTheNewCostPrefers(t *testing.T) {
	const accuracy = 1e-5
	store, first := openCase(t, fmt.Sprintf(twoWells, 0.2))
	if _, err := online.Solve(t.Context(), store, first, online.Options{Accuracy: accuracy}); err != nil {
		t.Fatal(err)
	}
	for _, tilt := range []float64{0.1, -0.2, -0.0002} {
		p, err := problem.Parse("changed.toml", fmt.Appendf(nil, twoWells, tilt), nil)
		if err != nil {
			t.Fatal(err)
		}
		var costs []float64
		for _, threads := range []int{1, 2} {
			o := online.Options{Accuracy: accuracy, ReuseBasis: true}
			o.Threads = threads
			result, err := online.Solve(t.Context(), store, p, o)
			if err != nil {
				t.Fatal(err)
			}
			negative, positive := wells(tilt)
			answer := result.Run.Answer
			if excess := result.Run.Cost/min(negative, positive) - 1; math.Abs(excess) > accuracy || !answer.Reached || result.Cached {
				t.Errorf("with the tilt %v the cost is %v, and the wells have %v and %v", tilt, result.Run.Cost, negative, positive)
			}
			if len(answer.Minima) < 2 || math.Abs(answer.Minima[1]/max(negative, positive)-1) > 2e-3 {
				t.Errorf("with the tilt %v the minima are %v, and the wells have %v and %v", tilt, answer.Minima, negative, positive)
			}
			costs = append(costs, result.Run.Cost)
			if _, err := store.Remove(t.Context(), false, result.Run.ID); err != nil {
				t.Fatal(err)
			}
		}
		if costs[0] != costs[1] {
			t.Errorf("with the tilt %v, one thread and two give %v", tilt, costs)
		}
	}
}

// The wave needs a far higher rank than its first basis has. That of the earlier solve serves the new cost as it is.
func TestAReusedBasisHasTheRankThatSufficed(t *testing.T) {
	const wave = `
horizon = 10
grid = { domain = [[0, 1]], points = [61] }
controls.u = [-4, 4]
states.y = { initial = "sin(pi*x1)", boundary = "dirichlet", rate = "v" }
states.v = { initial = 0, boundary = "dirichlet", rate = "laplace(y) - 0.2*v + u*(x1 > 0.3)*(x1 < 0.6)" }
cost.running = "integral(v^2 + 10*y^2) + u^2/%d"
`
	store, first := openCase(t, fmt.Sprintf(wave, 20))
	earlier, err := online.Solve(t.Context(), store, first, online.Options{Accuracy: 1e-4})
	if err != nil {
		t.Fatal(err)
	}
	empty, changed := openCase(t, fmt.Sprintf(wave, 15))
	fresh, err := online.Solve(t.Context(), empty, changed, online.Options{Accuracy: 1e-4})
	if err != nil {
		t.Fatal(err)
	}
	reused, err := online.Solve(t.Context(), store, changed, online.Options{Accuracy: 1e-4, ReuseBasis: true})
	if err != nil {
		t.Fatal(err)
	}
	if rank := earlier.Run.Answer.Rank; rank <= earlier.Run.Rank || reused.Run.Answer.Rank != rank || reused.Seconds.Offline != 0 {
		t.Errorf("the rank went from %d to %d, and then to %d after %v s offline", earlier.Run.Rank, rank, reused.Run.Answer.Rank, reused.Seconds.Offline)
	}
	if math.Abs(reused.Run.Cost/fresh.Run.Cost-1) > 1e-4 {
		t.Errorf("the cost is %v, and %v from an empty store", reused.Run.Cost, fresh.Run.Cost)
	}
}
