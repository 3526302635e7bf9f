package query_test

import (
	"math"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/query"
)

// From y = 1.5 the law of the optimal path can only stop. Going back is worth one more switch.
func TestReplanningFindsAnotherSequence(t *testing.T) {
	t.Parallel()
	text := strings.Replace(dearSwitch, "[0, 1], switch_cost = 0.5", "[-1, 0, 1], switch_cost = 0.1", 1)
	store, _, run := solveLaw(t, text, online.Options{Accuracy: 1e-4})
	o := query.SimulateOptions{Policy: query.PolicyReplan, Disturbances: []query.Disturbance{{Expression: "1.5"}}}
	result, err := query.Simulate(t.Context(), store, run, o)
	succeed(t, err)
	if want := 0.2 + 0.125/3; math.Abs(result.Cost/want-1) > 1e-3 {
		t.Errorf("the cost is %g, not %g", result.Cost, want)
	}
}
