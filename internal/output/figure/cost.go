package figure

import (
	"slices"

	"github.com/hjbdb/hjbdb/internal/output/chart"
	"github.com/hjbdb/hjbdb/internal/run/record"
)

// logRatio is the ratio between the tracks' costs above which a linear axis would flatten the lesser.
const logRatio = 30

// Cost shows the cost to go of each track on the full model, and the tree's values along the optimal paths.
func Cost(tracks []*Track) *chart.Figure {
	panel := chart.Panel{X: timeAxis, Y: chart.Axis{Label: "cost to go"}}
	var totals, all []float64
	legend := "The cost on the full model, in continuous time."
	for _, t := range tracks {
		if t.CostToGo == nil {
			continue
		}
		totals = append(totals, t.CostToGo[0])
		all = append(all, t.CostToGo[:len(t.CostToGo)-1]...)
		panel.Lines = append(panel.Lines, t.line(t.Times, t.CostToGo))
		if t.answer && t.OnTree {
			legend = "Lines: cost on the full model. Marks: the tree's value."
			all = append(all, t.Record.Path.Values[0])
			panel.Lines = append(panel.Lines, chart.Line{X: record.LevelTimes(&t.Record.Tree), Y: t.Record.Path.Values, Style: t.style, Marks: true, Apart: true})
		}
	}
	ends := chart.Extremes(totals)
	panel.Y.Log = ends != nil && ends[1] > logRatio*ends[0] && chart.Extremes(all)[0] > 0
	notes := append([]string{legend}, failures(tracks)...)
	if slices.ContainsFunc(tracks, func(t *Track) bool { return t.Record.Sampling != nil }) {
		notes = append(notes, "The lines leave out what the noise adds, so they don't start at the expected cost.")
	}
	return &chart.Figure{Blocks: []chart.Block{{Panels: []chart.Panel{panel}}}, Notes: notes}
}
