package figure

import (
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/usage"
)

// box has a state y whose digits are the coordinates of each point, and whose thousands follow the control.
const box = `
horizon = 2
grid = { domain = [[0, 2], [0, 3], [1, 5]], points = [3, 4, 5] }
controls.u = [0, 1]
states.a = { initial = 7, rate = 0, boundary = "neumann" }
states.y = { initial = "100*x1 + 10*x2 + x3", rate = "1000*u", boundary = "neumann" }
cost.running = "integral(y)"
`

func TestSlicesShowTheRightPoints(t *testing.T) {
	runs := []*Run{newRun(t, box, 1, 1)}
	for _, c := range []struct {
		slice Slice
		label string
		want  [][]float64
	}{
		{Slice{}, "y at x3 = 3", [][]float64{{1003, 1013, 1023, 1033}, {1103, 1113, 1123, 1133}, {1203, 1213, 1223, 1233}}},
		{Slice{2, 0.8}, "y at x2 = 1", [][]float64{{1011, 1012, 1013, 1014, 1015}, {1111, 1112, 1113, 1114, 1115}, {1211, 1212, 1213, 1214, 1215}}},
	} {
		tracks, err := Replay(t.Context(), runs, c.slice, ForState)
		if err != nil {
			t.Fatal(err)
		}
		block := State(tracks).Blocks[1]
		if middle := block.Panels[1]; block.Colour.Label != c.label || middle.Title != "controlled, t = 1" || !reflect.DeepEqual(middle.Map.Columns, c.want) {
			t.Errorf("%s, %s: %v", block.Colour.Label, middle.Title, middle.Map.Columns)
		}
	}
	if _, err := Replay(t.Context(), runs, Slice{3, 0}, ForState); !errors.Is(err, usage.Err) {
		t.Errorf("a slice outside the grid gave %v", err)
	}
}

func TestAFilmKeepsItsScale(t *testing.T) {
	frames := Film(replayed(t, newRun(t, box, slices.Repeat([]float64{1}, 64)...)))
	if len(frames) != mostFrames || frames[0].Time != 0 || frames[len(frames)-1].Time != 2 {
		t.Fatalf("%d frames from %g to %g", len(frames), frames[0].Time, frames[len(frames)-1].Time)
	}
	for _, frame := range frames {
		if ends := frame.Figure.Blocks[1].Colour.Include; !slices.Equal(ends, []float64{3, 2233}) {
			t.Errorf("at t = %g the colours span %v", frame.Time, ends)
		}
	}
}

func TestThinningLosesNoPeak(t *testing.T) {
	const spike = `
horizon = 1
grid = { domain = [[0, 20000]], points = [20001] }
controls.u = [0, 1]
states.y = { initial = "9*(x1 == 12347) - 4*(x1 == 12348)", rate = 0, boundary = "neumann" }
cost.running = "integral(y)"
`
	tracks := replayed(t, newRun(t, spike, 1, 1))
	block := State(tracks).Blocks[0]
	if column := block.Panels[0].Map.Columns[0]; len(column) > mostMapPoints || slices.Min(block.Colour.Include) != -4 || slices.Max(block.Colour.Include) != 9 {
		t.Errorf("%d points, and the colours span %v", len(column), block.Colour.Include)
	}
	curve := Film(tracks)[1].Figure.Blocks[0].Panels[0].Lines[0]
	at := slices.Index(curve.Y, 9)
	if len(curve.Y) > 2*mostStretches || at < 0 || curve.X[at] != 12347 || curve.Y[at+1] != -4 || !slices.IsSorted(curve.X) {
		t.Errorf("the curve of %d points has its peak at index %d", len(curve.Y), at)
	}
}
