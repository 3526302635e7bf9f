package query_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func TestDeepCheckFindsWrongMathematicsBehindRightChecksums(t *testing.T) {
	ctx, store := t.Context(), newStore(t)
	good := solve(t, store, nil, online.Options{Dt: 0.5})
	bad := solve(t, store, nil, online.Options{Dt: 0.25, Full: true})
	if err := store.AmendRun(ctx, bad.ID, func(r *storage.Run) { r.Tree.Controls[0][0] *= 1.1 }); err != nil {
		t.Fatal(err)
	}
	skewed := &storage.Basis{Header: storage.Header{ID: "5ce3", Problem: good.Problem}, Dimension: 2, Rank: 2}
	var modes storage.Arrays
	modes.AddFloats(storage.Modes, 0, []float64{1, 0.6, 0, 0.8}) // unit columns, with the product 0.6
	if err := store.PutBasis(ctx, skewed, &modes); err != nil {
		t.Fatal(err)
	}
	check := func(store *storage.Store, o query.CheckOptions) *storage.Report {
		report, err := query.Check(ctx, store, o)
		if err != nil {
			t.Fatal(err)
		}
		return report
	}
	if report := check(store, query.CheckOptions{}); len(report.Damage) != 0 || len(report.Intact) != 6 {
		t.Errorf("the plain check gave %+v", report)
	}
	saved := newStore(t)
	for _, o := range []query.CheckOptions{{Deep: true}, {Deep: true, Salvage: saved}} {
		report := check(store, o)
		if d := report.Damage; len(d) != 2 || len(report.Intact) != 4 ||
			d[0].ID != skewed.ID || !strings.Contains(d[0].Message, "0.6") || d[1].ID != bad.ID || !strings.Contains(d[1].Message, "Bellman") {
			t.Errorf("%+v gave %+v", o, report)
		}
	}
	report := check(saved, query.CheckOptions{Deep: true})
	if len(report.Damage) != 0 || len(report.Intact) != 4 || !slices.Contains(report.Intact, storage.Ref{Kind: storage.KindRun, ID: good.ID}) {
		t.Errorf("the salvaged store gave %+v", report)
	}
}
