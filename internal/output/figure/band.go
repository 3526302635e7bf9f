package figure

import (
	"slices"

	"github.com/hjbdb/hjbdb/internal/output/chart"
	"github.com/hjbdb/hjbdb/internal/run/record"
)

const bandLabel = "5% to 95%"

// hasBands reports whether the track is the mean of a closed loop under noise.
func (t *Track) hasBands() bool { return t.answer && t.Bands != nil }

// noiseNotes say what the tracks of problems with noise show.
func noiseNotes(tracks []*Track) (notes []string) {
	if slices.ContainsFunc(tracks, (*Track).hasBands) {
		notes = append(notes, "Under noise: the mean of the closed loop, and the band that holds 90% of its samples.")
	}
	if slices.ContainsFunc(tracks, func(t *Track) bool { return t.Record.Sampling != nil && !t.hasBands() }) {
		notes = append(notes, "A path without a band is the one on which the noise stays at 0.")
	}
	return notes
}

// controlBand returns the band of control i, if the track has one.
func (t *Track) controlBand(i int) []chart.Line {
	if !t.hasBands() {
		return nil
	}
	band := chart.Line{Label: bandLabel, Style: t.style}
	for n, low := range t.Bands.Controls[0] {
		high := t.Bands.Controls[1][n]
		band.X = append(band.X, t.Times[n], t.Times[n+1])
		band.Y = append(band.Y, high[i], high[i])
		band.Below = append(band.Below, low[i], low[i])
	}
	return []chart.Line{band}
}

// stateBand returns the band of an element of the state, if the track has one.
func (t *Track) stateBand(at int) []chart.Line {
	if !t.hasBands() {
		return nil
	}
	m := t.Problem.Model()
	band := chart.Line{Label: bandLabel, Style: t.style, X: t.Times}
	for n, time := range t.Times {
		u := t.Values[min(n, len(t.Values)-1)]
		band.Below = append(band.Below, m.StateAt(t.Bands.States[0][n], time, u)[at])
		band.Y = append(band.Y, m.StateAt(t.Bands.States[1][n], time, u)[at])
	}
	return []chart.Line{band}
}

// widestBands returns a view for each field on the grid, of the point where the first band of the tracks is widest.
func widestBands(tracks []*Track) (points []view) {
	first := slices.IndexFunc(tracks, (*Track).hasBands)
	m := tracks[0].Problem.Model()
	if first < 0 || len(m.Axes) == 0 {
		return nil
	}
	states := tracks[first].Bands.States
	widths := make([]float64, len(m.Offset))
	for n, low := range states[0] {
		for i, at := range m.Free {
			widths[at] += states[1][n][i] - low[i]
		}
	}
	for _, field := range m.Fields {
		if field.Size > 1 {
			own := widths[field.Start:][:field.Size]
			at := field.Start + slices.Index(own, slices.Max(own))
			points = append(points, view{name: record.PlaceName(m, at), start: at})
		}
	}
	return points
}
