package scale_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/solver/scale"
	"github.com/hjbdb/hjbdb/problem"
)

func parse(t *testing.T, control, rate, running string) *model.Model {
	t.Helper()
	text := fmt.Sprintf("horizon = 2\ncontrols.u = %s\nstates.y = { initial = 1, rate = %q }\ncost.running = %q\n", control, rate, running)
	p, err := problem.Parse("case.toml", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return p.Model()
}

// Under y' = 5 u, the probes are 1 + 5 t and 1 - 5 t until they turn round at t = 1, when they lie 10 apart.
func TestAStatesUnitIsHowFarTheControlsMoveIt(t *testing.T) {
	m := parse(t, "[-1, 1]", "5*u", "y^2")
	snapshots, err := scale.Snapshots(t.Context(), m, scale.Ranges(m), 0)
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range snapshots {
		if distance := math.Abs(s.X[0] - 1); math.Abs(distance-5*min(s.Time, 2-s.Time)) > 1e-9 {
			t.Errorf("at t = %v the state is %v", s.Time, s.X[0])
		}
	}
	units := scale.MeasureStates(m, snapshots)
	if math.Abs(units[0]-10) > 1e-9 || math.Abs(units.Scaled(m, []float64{6})[0]-0.5) > 1e-9 {
		t.Errorf("the unit is %v", units[0])
	}
}

// In its own unit the control matters at a size of about 1, whatever that unit is.
func TestAnUnboundedControlGetsTheSizeAtWhichItMatters(t *testing.T) {
	for _, unit := range []float64{1e-6, 1, 1e7} {
		m := parse(t, "[-inf, inf]", fmt.Sprintf("u/%g", unit), fmt.Sprintf("y^2 + (u/%g)^2", unit))
		c, err := scale.MeasureControls(t.Context(), m)
		if err != nil {
			t.Fatal(err)
		}
		if size := c.Amplitudes[0] / unit; size < 0.05 || size > 5 || c.Centres[0] != 0 {
			t.Errorf("with the unit %v the sizes are %v", unit, c)
		}
	}
}

func TestACostThatFallsWithoutLimitIsFound(t *testing.T) {
	if _, err := scale.MeasureControls(t.Context(), parse(t, "[-inf, inf]", "-y", "y^2/100 - u^2")); !errors.Is(err, scale.ErrUnbounded) {
		t.Errorf("got %v", err)
	}
}

func TestBoundsSurviveScalingExactly(t *testing.T) {
	m := parse(t, "[0.1, 0.7]", "u", "y^2")
	c := scale.Ranges(m)
	for _, bound := range [][]float64{{0.1}, {0.7}} {
		if back := c.Unscaled(m.Controls, c.Scaled(bound)); !slices.Equal(back, bound) {
			t.Errorf("%v came back as %v", bound, back)
		}
	}
}
