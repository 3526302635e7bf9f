package search_test

import (
	"math"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/solver/scale"
	"github.com/hjbdb/hjbdb/internal/solver/search"
	"github.com/hjbdb/hjbdb/problem"
)

// grow searches y' = u from 0, with u between -2 and 2, under the rest of a problem file.
func grow(t *testing.T, rest string) (*search.Search, []search.Route) {
	t.Helper()
	p, err := problem.Parse("case.toml", []byte("horizon = 1\ncontrols.u = [-2, 2]\nstates.y = { initial = 0, rate = \"u\" }\n"+rest), nil)
	if err != nil {
		t.Fatal(err)
	}
	m := p.Model()
	space := search.Space{Units: scale.States{1}, Outputs: scale.Outputs{Cost: 1, Constraints: slices.Repeat([]float64{1}, len(m.Path))}}
	s, routes, err := search.Grow(t.Context(), m, space, space.Units.Apply(m).System(), search.Options{Controls: scale.Ranges(m), Routes: 6})
	if err != nil || len(routes) == 0 {
		t.Fatalf("got %d routes and %v", len(routes), err)
	}
	return s, routes
}

func end(r search.Route) float64 { return r.StateAt(1)[0] }

// The wells are at 1 and -1, which the constant choices 1 and -1 reach. The second is the deeper.
func TestRoutesLeadToBothWellsAndTheDeeperFirst(t *testing.T) {
	_, routes := grow(t, `cost = { running = "u^2/100", final = "(y^2 - 1)^2 + y/50" }`)
	if math.Abs(end(routes[0])+1) > 1e-9 || !slices.ContainsFunc(routes, func(r search.Route) bool { return math.Abs(end(r)-1) < 0.15 }) {
		for _, r := range routes {
			t.Errorf("a route ends at %v", end(r))
		}
	}
}

func TestAPathConstraintIsKeptOrElsePaidFor(t *testing.T) {
	const cost = "cost = { running = \"0\", final = \"-y\" }\n"
	s, routes := grow(t, cost+`constraints.path = ["y <= 0.55"]`)
	if s.SoftPath || math.Abs(end(routes[0])-0.5) > 1e-9 { // a step moves y by a multiple of 0.1
		t.Errorf("the best route ends at %v, and SoftPath is %v", end(routes[0]), s.SoftPath)
	}
	s, routes = grow(t, cost+`constraints.path = ["y <= -3*t"]`)
	if !s.SoftPath || math.Abs(end(routes[0])+2) > 1e-9 {
		t.Errorf("the best route ends at %v, and SoftPath is %v", end(routes[0]), s.SoftPath)
	}
}
