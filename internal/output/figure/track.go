package figure

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/output/chart"
	"github.com/hjbdb/hjbdb/internal/run/record"
)

// Track is a control for a run's problem and, once it is replayed, what the full model does under it.
type Track struct {
	*Run
	*record.Control
	// CostToGo is nil if a step failed. reached counts the times that the full model got to.
	CostToGo []float64
	reached  int
	// sketches has an element for each of the views, and margins one for each path constraint, at each time reached.
	views    []view
	sketches []*sketch
	margins  [][]float64
	// Name is the track's entry in a legend.
	Name  string
	style int
	// answer marks the run's own control, and Uncontrolled the track with every control at rest.
	answer, Uncontrolled bool
}

// drawnShare is the longest share of the horizon that a curve in continuous time spans with a straight line.
const drawnShare = 1.0 / 200

// controlled returns each run's control and, if it has one, its polished control.
func controlled(runs []*Run) (tracks []*Track) {
	for _, r := range runs {
		tracks = append(tracks, &Track{Run: r, Control: r.Answer.Finer(drawnShare), Name: cmp.Or(r.Label, "controlled"), style: len(tracks), answer: true})
		if polished := record.PolishedControl(r.Record); polished != nil {
			tracks = append(tracks, &Track{Run: r, Control: polished, Name: join(r.Label, "polished"), style: len(tracks)})
		}
	}
	return tracks
}

// Replay runs the full model under the runs' controls, polished ones too, and then with
// every control at rest, once for each problem and on the most intervals that one of its runs has.
func Replay(ctx context.Context, runs []*Run, slice Slice, detail Detail) ([]*Track, error) {
	tracks := controlled(runs)
	problems := groupBy(runs, func(r *Run) string { return r.Record.Problem })
	for _, group := range problems {
		finest := slices.MaxFunc(controlled(group), func(a, b *Track) int { return cmp.Compare(len(a.Times), len(b.Times)) }).Run
		rest, name := Rest(finest.Problem.Model().Controls)
		free := constant(finest, rest)
		free.Name = cmp.Or(name, "uncontrolled")
		free.Uncontrolled = true
		free.style = chart.Reference
		if len(problems) > 1 {
			free.Name = join(finest.Label, free.Name)
			free.style = len(tracks)
		}
		tracks = append(tracks, free)
	}
	if err := plan(tracks, slice, detail); err != nil {
		return nil, err
	}
	for _, t := range tracks {
		// A system may well blow up without its control, and the picture should show that.
		if err := t.replay(ctx); err != nil && (!t.Uncontrolled || t.reached == 0 || errors.Is(err, budget.ErrMemory) || ctx.Err() != nil) {
			return nil, fmt.Errorf("replaying run %.12s on the full model: %w", t.Record.ID, err)
		}
	}
	return tracks, nil
}

// constant returns the track that holds the controls at the same values throughout.
func constant(r *Run, u []float64) *Track {
	return &Track{Run: r, Control: r.Answer.Finer(drawnShare).Constant(u)}
}

// plan gives the tracks their empty sketches, if there is memory to complete them.
func plan(tracks []*Track, slice Slice, detail Detail) error {
	if detail == ForCost {
		return nil
	}
	var need int64
	for _, group := range ByProblem(tracks) {
		m := group[0].Problem.Model()
		all, err := views(m, slice)
		if err != nil {
			return err
		}
		all = append(all, widestBands(group)...)
		for i := range all {
			all[i].number = i
		}
		for _, t := range group {
			t.views = all
			t.margins = make([][]float64, len(m.Path))
			for _, v := range all {
				s := newSketch(v, t, group, detail)
				t.sketches = append(t.sketches, s)
				need += s.bytes()
			}
		}
	}
	return budget.Fit("the picture of the states", need, "draw fewer runs at once")
}

func (t *Track) replay(ctx context.Context) (err error) {
	m := t.Problem.Model()
	t.CostToGo, err = t.Replay(ctx, m, func(level int, state []float64) error {
		t.reached++
		for _, s := range t.sketches {
			s.add(level, state)
		}
		u := t.Values[min(level, len(t.Values)-1)]
		for i := range t.margins {
			t.margins[i] = append(t.margins[i], margin(m, m.Path[i], state, t.Times[level], u))
		}
		return nil
	})
	return err
}

// finalTime returns the end of the track's last interval.
func (t *Track) finalTime() float64 { return t.Times[len(t.Times)-1] }

// levelAt returns the index of the track's time that is nearest to the given one. The later wins a tie.
func (t *Track) levelAt(time float64) int {
	after, _ := slices.BinarySearch(t.Times, time)
	after = min(max(after, 1), len(t.Times)-1)
	if time-t.Times[after-1] < (t.Times[after]-time)*(1-1e-9) {
		return after - 1
	}
	return after
}

// line returns a curve with the track's name and style.
func (t *Track) line(x, y []float64) chart.Line {
	return chart.Line{Label: t.Name, Style: t.style, X: x, Y: y}
}

// failures returns a note for each track that ends early.
func failures(tracks []*Track) (notes []string) {
	for _, t := range tracks {
		if t.CostToGo == nil {
			last := t.Times[t.reached-1]
			notes = append(notes, fmt.Sprintf("%s: the full model breaks down after t = %.4g, so it has no cost.", t.Name, last))
		}
	}
	return notes
}
