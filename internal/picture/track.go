package picture

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/output/chart"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
)

// Track is a sequence of controls for a run's problem, with the run's time step and scheme.
type Track struct {
	*Run
	// Name is the track's entry in a legend.
	Name  string
	style int
	// optimal marks the path through the run's tree, and Uncontrolled the track with every control at 0.
	optimal, Uncontrolled bool
	// controls[n] holds the value of each control at step n.
	controls [][]float64
	// states holds the full model's state at each level, as users see it. It ends early if a step failed.
	states [][]float64
	// ToGo holds the cost from each level on, discounted to the level's time. It is nil if a step failed.
	ToGo []float64
}

// controlled returns each run's optimal path and, if it has one, its polished path.
func controlled(runs []*Run) (tracks []*Track) {
	for _, r := range runs {
		path := &Track{Run: r, Name: cmp.Or(r.Label, "controlled"), style: len(tracks), optimal: true, controls: r.Record.PathControls()}
		tracks = append(tracks, path)
		if polished := r.Record.Polished; polished != nil {
			tracks = append(tracks, &Track{Run: r, Name: join(r.Label, "polished"), style: len(tracks), controls: polished.Controls})
		}
	}
	return tracks
}

// Replay runs the full model along the runs' paths, polished ones too, and then with
// every control at 0, once for each problem and with the least of its runs' time steps.
func Replay(ctx context.Context, runs []*Run) ([]*Track, error) {
	tracks := controlled(runs)
	problems := groupBy(runs, func(r *Run) string { return r.Record.Problem })
	for _, group := range problems {
		finest := slices.MinFunc(group, func(a, b *Run) int { return cmp.Compare(a.Record.Tree.Dt, b.Record.Tree.Dt) })
		free := constant(finest, make([]float64, len(finest.Problem.Model().Controls)))
		free.Name, free.style, free.Uncontrolled = "uncontrolled", chart.Reference, true
		if len(problems) > 1 {
			free.Name, free.style = join(finest.Label, free.Name), len(tracks)
		}
		tracks = append(tracks, free)
	}
	for _, t := range tracks {
		// A system may well blow up without its control, and the picture should show that.
		if err := t.replay(ctx); err != nil && (!t.Uncontrolled || t.states == nil || ctx.Err() != nil) {
			return nil, fmt.Errorf("replaying run %.12s on the full model: %w", t.Record.ID, err)
		}
	}
	return tracks, nil
}

// constant returns the track that holds the controls at the same values throughout.
func constant(r *Run, control []float64) *Track {
	return &Track{Run: r, controls: slices.Repeat([][]float64{control}, r.Record.Tree.Steps)}
}

func (t *Track) replay(ctx context.Context) error {
	m, tree := t.Problem.Model(), &t.Record.Tree
	full, err := stepper.New(m.System(), tree.Scheme, tree.Dt, tree.Controls)
	if err != nil {
		return err
	}
	x, toGo := m.Initial, make([]float64, tree.Steps+1)
	t.states = [][]float64{m.State(x)}
	for level, u := range t.controls {
		if x, toGo[level], err = full.Apply(ctx, level, x, u); err != nil {
			return err
		}
		t.states = append(t.states, m.State(x))
	}
	if toGo[tree.Steps], err = full.Final(tree.Steps, x); err != nil {
		return err
	}
	for level := tree.Steps - 1; level >= 0; level-- {
		toGo[level] += full.Discount(1) * toGo[level+1]
	}
	t.ToGo = toGo
	return nil
}

func (t *Track) times() []float64 { return multiples(t.Record.Tree.Dt, t.Record.Tree.Steps+1) }

// levelAt returns the level nearest to a time.
func (t *Track) levelAt(time float64) int { return int(math.Round(time / t.Record.Tree.Dt)) }

// element returns an element of the state at a level, or NaN if the track did not get there.
func (t *Track) element(level, at int) float64 {
	if level >= len(t.states) {
		return math.NaN()
	}
	return t.states[level][at]
}

// line returns a curve with the track's name and style.
func (t *Track) line(x, y []float64) chart.Line {
	return chart.Line{Label: t.Name, Style: t.style, X: x, Y: y}
}

// failures returns a note for each track that ends early.
func failures(tracks []*Track) (notes []string) {
	for _, t := range tracks {
		if t.ToGo == nil {
			last := float64(len(t.states)-1) * t.Record.Tree.Dt
			notes = append(notes, fmt.Sprintf("%s: the full model breaks down after t = %.4g, so it has no cost.", t.Name, last))
		}
	}
	return notes
}
