package chart

import (
	"math"
	"strings"
	"testing"
)

func TestTicksAreRoundAndDistinct(t *testing.T) {
	for _, c := range []struct {
		axis      Axis
		low, high float64
		want      string
	}{
		{Axis{}, 0, 1, "0 0.2 0.4 0.6 0.8 1.0"},
		{Axis{}, -2.1, 0.1, "−2.0 −1.5 −1.0 −0.5 0"},
		{Axis{}, 0.09134, 0.09139, "0.09134 0.09135 0.09136 0.09137 0.09138 0.09139"},
		{Axis{}, 0, 2e-7, "0 5e−8 1.0e−7 1.5e−7 2.0e−7"},
		{Axis{}, 0, 4e12, "0 1e12 2e12 3e12 4e12"},
		{Axis{Whole: true}, 0.9, 3.1, "1 2 3"},
		{Axis{Log: true}, 3e-9, 40, "1e−6 1e−3 1e0"},
		{Axis{Log: true}, 0.15, 6, "0.2 0.5 1 2 5"},
	} {
		var labels []string
		for _, tick := range c.axis.ticks(c.low, c.high, 5) {
			if tick.Label != "" {
				labels = append(labels, tick.Label)
			}
		}
		if got := strings.Join(labels, " "); got != c.want {
			t.Errorf("from %g to %g: %s, want %s", c.low, c.high, got, c.want)
		}
	}
}

func TestAnAxisHasALengthWhateverTheData(t *testing.T) {
	for _, data := range [][]float64{nil, {0}, {-3, -3}, {1, 1 + 1e-15}, {math.NaN(), math.Inf(1)}, {5e-324}, {-1e308, 1e308, 2}, {1e-299, 1e299}} {
		for _, axis := range []Axis{{}, {Log: true}} {
			low, high := axis.span(0.06, data)
			if !(low < high) || math.IsInf(high-low, 0) || axis.Log && low <= 0 {
				t.Errorf("%+v on %v: from %g to %g", axis, data, low, high)
			} else if ticks := axis.ticks(low, high, 5); len(ticks) == 0 {
				t.Errorf("%+v on %v has no ticks", axis, data)
			}
		}
	}
}
