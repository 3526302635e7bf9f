package query_test

import (
	"errors"
	"testing"

	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func TestVerifyBellmanNoticesValuesOfOtherControls(t *testing.T) {
	for _, full := range []bool{false, true} {
		store := newStore(t)
		run := solve(t, store, nil, online.Options{Dt: dt, Full: full})
		if err := query.VerifyBellman(t.Context(), store, run); err != nil {
			t.Fatal(err)
		}
		if err := store.AmendRun(t.Context(), run.ID, func(r *storage.Run) { r.Tree.Controls[0][0] *= 1.01 }); err != nil {
			t.Fatal(err)
		}
		if err := query.VerifyBellman(t.Context(), store, run); !errors.Is(err, storage.ErrDamaged) {
			t.Errorf("full %t: %v", full, err)
		}
	}
}
