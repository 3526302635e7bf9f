package study

import (
	"io"

	"github.com/hjbdb/hjbdb/internal/output/atomicfile"
	"github.com/hjbdb/hjbdb/internal/output/chart"
	"github.com/hjbdb/hjbdb/storage"
)

// Plot draws the errors against the rank, and the value against the time step. The path's
// extension chooses the format. The file is written whole or not at all, and never over the store.
func (r *Result) Plot(store *storage.Store, path string) error {
	format, err := chart.FormatOf(path)
	if err != nil {
		return err
	}
	block := chart.Block{Columns: 2, Aspect: 0.7}
	if len(r.Ranks) > 0 {
		block.Panels = r.rankPanels()
	}
	if len(r.Dts) > 0 {
		block.Panels = append(block.Panels, r.dtPanel())
	}
	if len(r.Grids) > 0 {
		block.Panels = append(block.Panels, r.gridPanel())
	}
	figure := &chart.Figure{Title: r.Name, Blocks: []chart.Block{block}}
	return atomicfile.Write(path, store.Path(), func(w io.Writer) error { return format(w, figure) })
}

func (r *Result) rankPanels() []chart.Panel {
	panel := func(label string) chart.Panel {
		return chart.Panel{X: chart.Axis{Label: "rank", Whole: true}, Y: chart.Axis{Label: label, Log: true}}
	}
	tree := panel("relative error of the tree")
	value := panel("error in value")
	for style, method := range []string{"POD", "POD-DEIM"} {
		trees := chart.Line{Label: method, Style: style, Marks: true}
		values := trees
		for _, row := range r.Ranks {
			if result := []*ReducedStudy{row.POD, row.DEIM}[style]; result != nil {
				values.Add(float64(row.Rank), result.ValueError)
				if result.TreeError != nil {
					trees.Add(float64(row.Rank), *result.TreeError)
				}
			}
		}
		if values.X != nil {
			tree.Lines = append(tree.Lines, trees)
			value.Lines = append(value.Lines, values)
		}
	}
	tail := chart.Line{Label: "dropped tail", Style: chart.Reference, Marks: true}
	for _, row := range r.Ranks {
		tail.Add(float64(row.Rank), row.Tail)
	}
	value.Lines = append(value.Lines, tail)
	return []chart.Panel{tree, value}
}

func (r *Result) dtPanel() chart.Panel {
	value := chart.Line{Label: "value", Style: 2, Marks: true}
	cost := chart.Line{Label: "cost", Style: 3, Marks: true}
	for _, row := range r.Dts {
		value.Add(row.Dt, row.Value)
		cost.Add(row.Dt, row.Cost)
	}
	panel := chart.Panel{X: chart.Axis{Label: "time step dt", Include: []float64{0}}, Y: chart.Axis{Label: "value and cost"}, Lines: []chart.Line{value, cost}}
	if last := r.Dts[len(r.Dts)-1]; last.ErrorEstimate != nil {
		panel.Lines = append(panel.Lines, estimatedLimit(last.Value-*last.ErrorEstimate))
	}
	return panel
}

// estimatedLimit marks the value at a step of 0.
func estimatedLimit(value float64) chart.Line {
	return chart.Line{Label: "estimated limit", X: []float64{0}, Y: []float64{value}, Style: chart.Landmark, Marks: true, Apart: true}
}
