package figure

import (
	"slices"

	"github.com/hjbdb/hjbdb/internal/output/chart"
)

var timeAxis = chart.Axis{Label: "time t"}

// Control shows the controls as steps, in a panel for each name.
func Control(runs []*Run) *chart.Figure {
	var panels []chart.Panel
	for _, t := range controlled(runs) {
		for i, control := range t.Problem.Model().Controls {
			label := "control " + control.Name
			at := slices.IndexFunc(panels, func(p chart.Panel) bool { return p.Y.Label == label })
			if at < 0 {
				at = len(panels)
				panels = append(panels, chart.Panel{X: timeAxis, Y: chart.Axis{Label: label}})
			}
			steps := t.line(nil, nil)
			for n, u := range t.Values {
				steps.Add(t.Times[n], u[i])
				steps.Add(t.Times[n+1], u[i])
			}
			if len(runs) == 1 && t.Record.Polished == nil {
				steps.Label = t.Label
			}
			panels[at].Lines = append(panels[at].Lines, steps)
			panels[at].Y.Include = append(panels[at].Y.Include, control.Low, control.High)
		}
	}
	return &chart.Figure{Blocks: []chart.Block{tiled(panels)}}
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
