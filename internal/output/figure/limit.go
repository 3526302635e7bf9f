package figure

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/output/chart"
)

// limitLabel is the legend's entry for the limits of constraints.
const limitLabel = "limit"

// addLimits draws each path constraint of the tracks' problem. One that bounds a single number goes into that
// number's panel, of those that show the views. Any other gets a panel of its margin.
func addLimits(panels []chart.Panel, views []view, tracks []*Track) []chart.Panel {
	m := tracks[0].Problem.Model()
	times := multiples(tracks[0].finalTime()*drawnShare, int(1/drawnShare)+1)
	for number, c := range m.Path {
		drawn := false
		for i, v := range views {
			unknown, free := slices.BinarySearch(m.Free, int32(v.start))
			if limits := limitsOn(m, c, unknown, times); free && limits != nil {
				panels[i].Lines = append(panels[i].Lines, chart.Line{Label: limitLabel, Style: chart.Limit, X: times, Y: limits})
				drawn = true
			}
		}
		if !drawn {
			panels = append(panels, marginPanel(c, number, tracks))
		}
	}
	return panels
}

// limitsOn returns the value of an unknown at which a constraint binds, at each time. It returns nil unless the
// constraint's excess is a + b x in that unknown x alone, which it tests at a point with no two equal elements.
func limitsOn(m *model.Model, c model.Constraint, unknown int, times []float64) (limits []float64) {
	if c.Excess.Len() != 1 || c.Excess.Uses(graph.UsesControl) || unknown >= len(m.Free) {
		return nil
	}
	origin := make([]float64, len(m.Free))
	unit := slices.Clone(origin)
	unit[unknown] = 1
	general := make([]float64, len(m.Free))
	for i := range general {
		general[i] = -math.Sqrt(float64(i + 2))
	}
	u := make([]float64, len(m.Controls))
	for _, time := range times {
		a := graph.Eval(c.Excess, origin, time, u)[0]
		b := graph.Eval(c.Excess, unit, time, u)[0] - a
		misfit := graph.Eval(c.Excess, general, time, u)[0] - a - b*general[unknown]
		if b == 0 || !(math.Abs(misfit) <= 1e-6*math.Abs(b)) {
			return nil
		}
		limits = append(limits, -a/b)
	}
	return limits
}

// margin returns how far a constraint is from its limit, at the point where it is nearest. Below 0 it is violated.
func margin(m *model.Model, c model.Constraint, state []float64, time float64, u []float64) float64 {
	return -floats.Max(graph.Eval(c.Excess, m.UnknownsAt(state, time, u), time, u))
}

// marginPanel shows the margin of the path constraint with a number.
func marginPanel(c model.Constraint, number int, tracks []*Track) chart.Panel {
	panel := chart.Panel{Title: c.Text, X: timeAxis, Y: chart.Axis{Label: "least margin"}}
	for _, t := range tracks {
		panel.Lines = append(panel.Lines, t.line(t.Times[:t.reached], t.margins[number]))
	}
	panel.Lines = append(panel.Lines, chart.Line{Label: limitLabel, Style: chart.Limit, X: []float64{0, tracks[0].finalTime()}, Y: []float64{0, 0}})
	return panel
}
