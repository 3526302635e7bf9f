package query_test

import (
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

// damageIn returns what a deep check of the store finds.
func damageIn(t *testing.T, store *storage.Store) []storage.Finding {
	t.Helper()
	report, err := query.Check(t.Context(), store, query.CheckOptions{Deep: true})
	if err != nil {
		t.Fatal(err)
	}
	return report.Damage
}

func TestADeepCheckNoticesValuesOfOtherControls(t *testing.T) {
	for _, full := range []bool{false, true} {
		store := newStore(t)
		run := solve(t, store, nil, online.Options{Dt: dt, Full: full})
		if damage := damageIn(t, store); len(damage) > 0 {
			t.Fatal(damage)
		}
		if err := store.AmendRun(t.Context(), run.ID, func(r *storage.Run) { r.Tree.Controls[0][0] *= 1.01 }); err != nil {
			t.Fatal(err)
		}
		if damage := damageIn(t, store); len(damage) != 1 || !strings.Contains(damage[0].Message, "Bellman") {
			t.Errorf("full %t: %v", full, damage)
		}
	}
}
