package figure

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// newRun returns a run of explicit steps that applies the controls in turn.
func newRun(t *testing.T, text string, controls ...float64) *Run {
	t.Helper()
	p, err := problem.Parse("test.toml", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	steps := len(controls)
	run := &storage.Run{Tree: storage.Tree{Dt: p.Model().Horizon / float64(steps), Steps: steps, Scheme: "explicit-euler"}}
	run.Problem, run.Path.Values = p.ID(), make([]float64, steps+1)
	for choice, u := range controls {
		run.Tree.Controls, run.Path.Choices = append(run.Tree.Controls, []float64{u}), append(run.Path.Choices, choice)
	}
	answer, err := record.ReadControl(t.Context(), nil, run)
	if err != nil {
		t.Fatal(err)
	}
	return &Run{Record: run, Problem: p, Answer: answer}
}

func replayed(t *testing.T, runs ...*Run) []*Track {
	t.Helper()
	tracks, err := Replay(t.Context(), runs, Slice{}, ForFilm)
	if err != nil {
		t.Fatal(err)
	}
	return tracks
}

// drift halves a cost with each step of 1.
const drift = `
horizon = 2
discount = 0.6931471805599453
controls.u = [-4, 4]
states.y = { initial = 3, rate = "u" }
cost = { running = "y + u^2", final = "t*y" }
`

func TestCostToGoOfEachTrack(t *testing.T) {
	run := newRun(t, drift, -2, 1)
	run.Record.Polished = &storage.Polished{Controls: [][]float64{{-1}, {0}}}
	lines := Cost(replayed(t, run)).Blocks[0].Panels[0].Lines
	want := map[string][]float64{"controlled": {9, 4, 4}, "polished": {6, 4, 4}, "uncontrolled": {6, 6, 6}, "": {0, 0, 0}}
	if len(lines) != len(want) {
		t.Fatalf("there are %d lines", len(lines))
	}
	for _, line := range lines {
		if !floats.EqualApprox(line.Y, want[line.Label], 1e-12) || !slices.Equal(line.X, []float64{0, 1, 2}) {
			t.Errorf("%q is %v at %v, want %v", line.Label, line.Y, line.X, want[line.Label])
		}
	}
}

func TestTheUncontrolledTrackTakesAllowedValues(t *testing.T) {
	for _, c := range []struct {
		control, label string
		end            float64
	}{
		{"[2, 4]", "u = 2", 7},
		{"[-4, -0.5]", "u = -0.5", 2},
		{"{ values = [-3, 1, 4] }", "u = 1", 5},
		{"[0, 4]", "uncontrolled", 3},
	} {
		figure := State(replayed(t, newRun(t, strings.Replace(drift, "[-4, 4]", c.control, 1), 4, 4)))
		line := figure.Blocks[0].Panels[0].Lines[1]
		if line.Label != c.label || math.Abs(line.Y[2]-c.end) > 1e-12 {
			t.Errorf("u = %s: %q ends at %g, want %q and %g", c.control, line.Label, line.Y[2], c.label, c.end)
		}
	}
}

func TestControlsAreSteps(t *testing.T) {
	line := Control([]*Run{newRun(t, drift, -2, 1)}).Blocks[0].Panels[0].Lines[0]
	if !slices.Equal(line.X, []float64{0, 1, 1, 2}) || !slices.Equal(line.Y, []float64{-2, -2, 1, 1}) {
		t.Errorf("the steps are %v at %v", line.Y, line.X)
	}
}

func TestABlowUpWithoutControlIsShown(t *testing.T) {
	tracks := replayed(t, newRun(t, strings.Replace(drift, `rate = "u"`, `rate = "(1 + u)*exp(y^2)"`, 1), -1, -1))
	figure := State(tracks)
	free := figure.Blocks[0].Panels[0].Lines[1].Y
	if math.Abs(free[1]-3-math.Exp(9)) > 1e-8 || !math.IsNaN(free[2]) || len(figure.Notes) != 1 || !strings.Contains(figure.Notes[0], "t = 1") {
		t.Errorf("the uncontrolled state is %v, with the notes %q", free, figure.Notes)
	}
	if lines := Cost(tracks).Blocks[0].Panels[0].Lines; lines[len(lines)-1].Label == "uncontrolled" {
		t.Error("it has a cost")
	}
}
