package online_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/online"
)

const decay = "horizon = 1\n" + oneControl + "[states.y]\ninitial = 1\nrate = 'u - %v*y'\n[cost]\nrunning = 'y^2'"

// decayCost is the cost of decay with u = 0, if each step multiplies y by a factor: a geometric sum.
func decayCost(factor, steps float64) float64 {
	return (1 - math.Pow(factor, 2*steps)) / (1 - factor*factor) / steps
}

// At the rate 30, a step multiplies y by 1/4 and a half step by 0.4. Two halves so end (0.25 - 0.16) / 0.75
// of a step's length away, and cost (1 + 0.16) / 2 as much.
func TestACoarseTimeStepIsPointedOut(t *testing.T) {
	expectWarning(t, mustParse(t, fmt.Sprintf(decay, 30)), online.Options{ControlValues: vec{0}}, "the steps by 12% and their cost by 42%")
}

func TestAFineTimeStepDrawsNoWarning(t *testing.T) {
	for name, c := range map[string]struct {
		file    string
		options online.Options
	}{
		"a slow decay":    {fmt.Sprintf(decay, 1), online.Options{ControlValues: vec{0}}},
		"a state at rest": {"horizon = 1\n" + oneControl + "[states.y]\ninitial = 0\nrate = 'u*y'\n" + plainCost, online.Options{}},
		// Along this path, an error in y grows by a factor of exp(12).
		"an unstable system": {"horizon = 4\n" + oneControl + "[states.y]\ninitial = 0.2\nrate = '3*y + u'\n[cost]\nrunning = 'y^2'", online.Options{Dt: 0.02, MaxWidth: 500}},
	} {
		c.options.Full = true
		if warnings := strings.Join(solveInNewStore(t, mustParse(t, c.file), c.options).Warnings, "\n"); strings.Contains(warnings, "too coarse") {
			t.Errorf("%s: %s", name, warnings)
		}
	}
}

func TestUnstableExplicitStepsArePointedOut(t *testing.T) {
	want := fmt.Sprintf("costs %.3g, but %.3g under implicit Euler", decayCost(1-30*0.1, 10), decayCost(1/(1+30*0.1), 10))
	expectWarning(t, mustParse(t, fmt.Sprintf(decay, 30)), online.Options{ControlValues: vec{0}, Scheme: "explicit-euler"}, want)
}
