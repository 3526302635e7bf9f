package query_test

import (
	"errors"
	"testing"

	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/query"
)

func TestListFilters(t *testing.T) {
	store := newStore(t)
	solve(t, store, nil, online.Options{Dt: 0.25})
	dear := solve(t, store, map[string]float64{"price": 3}, online.Options{Dt: 0.5, Controls: 4, Full: true})
	for filter, want := range map[query.Filter][3]int{
		{}:                          {2, 1, 2},
		{Problem: "decay"}:          {2, 1, 2},
		{Problem: "other"}:          {0, 0, 0},
		{Problem: dear.Problem[:8]}: {1, 1, 1}, // the basis serves both, which differ only in cost
		{Dt: 0.25}:                  {1, 0, 1},
		{Dt: 0.5}:                   {2, 1, 1},
		{Controls: 2}:               {1, 1, 0},
		{Dt: 0.25, Controls: 4}:     {0, 0, 0},
	} {
		listing, err := query.List(t.Context(), store, filter)
		if err != nil {
			t.Fatal(err)
		}
		if got := [3]int{len(listing.Problems), len(listing.Bases), len(listing.Runs)}; got != want {
			t.Errorf("%+v: %v problems, bases and runs, want %v", filter, got, want)
		}
	}
	if _, err := query.List(t.Context(), store, query.Filter{Dt: -1}); !errors.Is(err, problem.ErrInput) {
		t.Errorf("a negative step gave %v", err)
	}
}
