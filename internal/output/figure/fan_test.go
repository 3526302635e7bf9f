package figure

import (
	"math"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/output/chart"
)

func TestARowOfAFanHasOneScaleUnlessTheOpenLoopRunsAway(t *testing.T) {
	for name, c := range map[string]struct{ closed, open, wantClosed, wantOpen []float64 }{
		"a wider open loop":    {[]float64{0, 1}, []float64{-2, 3}, []float64{-2, 3}, []float64{-2, 3}},
		"a wider closed loop":  {[]float64{-2, 3}, []float64{0, 1}, []float64{-2, 3}, []float64{-2, 3}},
		"a runaway":            {[]float64{0, 1}, []float64{0.5, 100}, []float64{0, 1}, []float64{0, 100}},
		"a flat closed loop":   {[]float64{1, 1}, []float64{0, 2}, []float64{0, 2}, []float64{0, 2}},
		"a lost closed loop":   {[]float64{math.NaN()}, []float64{0, 2}, []float64{0, 2}, []float64{0, 2}},
		"an overflowing value": {[]float64{0, 1}, []float64{2, math.Inf(1)}, []float64{0, 2}, []float64{0, 2}},
	} {
		closed := chart.Panel{Lines: []chart.Line{{Y: c.closed}}}
		open := chart.Panel{Lines: []chart.Line{{Y: c.open}}}
		shared := shareScale(&closed, &open)
		gotClosed := chart.Extremes(c.closed, closed.Y.Include)
		gotOpen := chart.Extremes(c.open, open.Y.Include)
		if !slices.Equal(gotClosed, c.wantClosed) || !slices.Equal(gotOpen, c.wantOpen) || shared != slices.Equal(c.wantClosed, c.wantOpen) {
			t.Errorf("%s: the scales are %v and %v, and shared is %v", name, gotClosed, gotOpen, shared)
		}
	}
}
