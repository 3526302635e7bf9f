package figure

import (
	"fmt"
	"slices"

	"github.com/hjbdb/hjbdb/internal/output/chart"
	"github.com/hjbdb/hjbdb/internal/usage"
)

// Spectrum shows the singular values of the runs' bases, and where each was cut.
func Spectrum(runs []*Run) (*chart.Figure, error) {
	reduced := slices.DeleteFunc(slices.Clone(runs), func(r *Run) bool { return r.Basis == nil })
	if len(reduced) == 0 {
		return nil, usage.Errorf("a run of the full model has no basis, and so no spectrum; name a run that was solved without --full")
	}
	bases := groupBy(reduced, func(r *Run) string { return r.Basis.ID })
	panel := chart.Panel{X: chart.Axis{Label: "mode", Whole: true}, Y: chart.Axis{Label: "singular value", Log: true}}
	figure := &chart.Figure{}
	// A long tail would squeeze the modes that matter against the axis.
	shown := 60
	longest := 0
	for _, r := range reduced {
		shown = max(shown, 3*r.Basis.Rank)
		longest = max(longest, len(r.Basis.SingularValues))
	}
	if longest > shown {
		figure.Notes = []string{fmt.Sprintf("The first %d of %d singular values.", shown, longest)}
	}
	for style, group := range bases {
		basis := group[0].Basis
		name := ""
		cutStyle := chart.Reference
		if len(bases) > 1 {
			name = group[0].Label + ": "
			cutStyle = style
		}
		values := basis.SingularValues[:min(shown, len(basis.SingularValues))]
		cut := float64(basis.Rank) + 0.5
		panel.Lines = append(panel.Lines,
			chart.Line{Label: name + "singular values", X: multiples(1, len(values)+1)[1:], Y: values, Style: style, Marks: true, Apart: true},
			chart.Line{Label: fmt.Sprintf("%scut after mode %d, tail %.3g", name, basis.Rank, basis.Tail), X: []float64{cut, cut}, Y: []float64{values[len(values)-1] / 1.5, values[0] * 1.5}, Style: cutStyle},
		)
	}
	figure.Blocks = []chart.Block{{Panels: []chart.Panel{panel}}}
	return figure, nil
}
