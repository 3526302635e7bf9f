package grid

import (
	"slices"
	"testing"
)

func TestGhostValues(t *testing.T) {
	squares := []float64{1, 4, 9, 16}
	for name, c := range map[string]struct {
		periodic bool
		rules    [2]Rule
		face     int
		want     []float64
	}{
		"even and odd": {rules: [2]Rule{Even, Odd}, want: []float64{9, 4, 1, 4, 9, 16, 23, 28}},
		"smooth":       {rules: [2]Rule{Smooth, Smooth}, want: []float64{1, 0, 1, 4, 9, 16, 25, 36}},
		"periodic":     {periodic: true, want: []float64{9, 16, 1, 4, 9, 16, 1, 4}},
		"faces after":  {face: 1, want: []float64{4, 1, 1, 4, 9, 9, 4, 1}},
		"faces before": {face: -1, want: []float64{16, 9, 4, 4, 9, 16, 16, 9}},
	} {
		g := Grid{{High: 1, Points: 4, Periodic: c.periodic}}
		got := g.Extension(Rules{c.rules}, Margin{Width: [MaxAxes]int{2}, Face: [MaxAxes]int{c.face}}).MulVec(squares)
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestPointsAreTheDecimalsThatUsersCompareWith(t *testing.T) {
	want := []float64{0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1}
	if got := (Grid{{High: 1, Points: 11}}).Coordinates(0); !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}
