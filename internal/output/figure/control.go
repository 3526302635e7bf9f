package figure

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/output/chart"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

var timeAxis = chart.Axis{Label: "time t"}

// Control shows the controls as steps, in a panel for each name. A long vector is a map of its elements against time.
func Control(runs []*Run) *chart.Figure {
	const longVector = 7
	figure := &chart.Figure{Notes: noiseNotes(controlled(runs))}
	var panels []chart.Panel
	for _, t := range controlled(runs) {
		m := t.Problem.Model()
		for _, group := range m.ControlGroups() {
			if group.Size >= longVector {
				figure.Blocks = append(figure.Blocks, t.controlMap(group))
				continue
			}
			for i := group.Start; i < group.Start+group.Size; i++ {
				label := "control " + m.Controls[i].Name
				at := slices.IndexFunc(panels, func(p chart.Panel) bool { return p.Y.Label == label })
				if at < 0 {
					at = len(panels)
					panels = append(panels, chart.Panel{X: timeAxis, Y: chart.Axis{Label: label}})
				}
				steps := t.steps(i)
				if len(runs) == 1 && t.Record.Polished == nil {
					steps.Label = t.Label
				}
				panels[at].Lines = append(panels[at].Lines, steps)
				panels[at].Lines = append(panels[at].Lines, t.controlBand(i)...)
				panels[at].Y.Include = append(panels[at].Y.Include, nearBounds(m.Controls[i], steps.Y)...)
			}
		}
	}
	if panels != nil {
		figure.Blocks = append(figure.Blocks, tiled(panels))
	}
	return figure
}

// steps returns the line of control i.
func (t *Track) steps(i int) chart.Line {
	steps := t.line(nil, nil)
	for n, u := range t.Values {
		steps.Add(t.Times[n], u[i])
		steps.Add(t.Times[n+1], u[i])
	}
	return steps
}

// nearBounds returns the ends of a control's range that an axis can show without flattening its values.
func nearBounds(c model.Control, values []float64) []float64 {
	const farthest = 10
	low := slices.Min(values)
	high := slices.Max(values)
	return slices.DeleteFunc([]float64{c.Low, c.High}, func(bound float64) bool {
		return math.IsInf(bound, 0) || high > low && max(low-bound, bound-high) > farthest*(high-low)
	})
}

func (t *Track) controlMap(group model.ControlGroup) chart.Block {
	values := &chart.Map{X: [2]float64{0, t.finalTime()}, Y: [2]float64{1, float64(group.Size)}}
	schedule := refine.Schedule{Times: t.Times, Controls: t.Values}
	for _, time := range multiples(t.finalTime()/(mostMapPoints-1), mostMapPoints) {
		values.Columns = append(values.Columns, schedule.At(time)[group.Start:][:group.Size])
	}
	panel := chart.Panel{Title: t.Label, X: timeAxis, Y: chart.Axis{Label: "element", Whole: true}, Map: values}
	return chart.Block{Panels: []chart.Panel{panel}, Colour: chart.Axis{Label: "control " + group.Name}}
}

// tiled stacks a few panels of curves, and sets more of them side by side.
func tiled(panels []chart.Panel) chart.Block {
	switch {
	case len(panels) == 1:
		return chart.Block{Panels: panels}
	case len(panels) <= 3:
		return chart.Block{Panels: panels, Aspect: 0.33}
	case len(panels) <= 8:
		return chart.Block{Panels: panels, Columns: 2, Aspect: 0.5}
	}
	return chart.Block{Panels: panels, Columns: 3}
}
